// The call of libnpmpublish. It takes and gives plain data, so that another process can make it too.
import { readFile } from "node:fs/promises";
import type { Agent } from "node:http";
import type { Endpoint } from "../../managers/endpoint";
import { textOf, type Values, valuesOf } from "../../managers/values";
import { createAgent } from "../../system/http";
import { proxyFor } from "../../system/proxy";
import { ownOriginsOf } from "../client";

export interface LibraryCall {
  readonly endpoint: Endpoint;
  readonly manifest: Values;
  /** The path of the bytes. */
  readonly tarball: string;
  readonly options: {
    readonly defaultTag: string;
    /** `null` leaves it to the registry. */
    readonly access: string | null;
    readonly provenance: boolean;
    readonly provenanceFile: string | undefined;
    readonly stage: boolean;
    readonly headers: Readonly<Record<string, string>>;
  };
}

export type LibraryResult =
  | { readonly kind: "accepted"; readonly stageId?: string | undefined; readonly provenanceUrl?: string | undefined }
  /** The registry has refused it. `authenticate` is the header of that name. */
  | { readonly kind: "answered"; readonly status: number; readonly authenticate: string; readonly body: string }
  | { readonly kind: "error"; readonly words: string; readonly mayBeSent: boolean };

/** As long as npm waits. A registry may check a large tarball before it answers. */
const SILENCE_MS = 300_000;
/** For the whole upload, which may be slow without being silent. */
const LONGEST_MS = 3_600_000;

export function loadUploadLibraries(): Promise<unknown> {
  return import("libnpmpublish");
}

/** Sends the upload once. */
export async function callLibrary(call: LibraryCall, signal?: AbortSignal): Promise<LibraryResult> {
  const { endpoint, manifest, tarball, options } = call;
  const { url, credential } = endpoint;
  const [{ default: library }, agents] = await Promise.all([import("libnpmpublish"), agentsFor(endpoint)]);
  let hasConnected = false;
  try {
    const { stageId, transparencyLogUrl } = await library.publish(manifest, await readFile(tarball), {
      ...options,
      registry: url,
      forceAuth: { [credential?.scheme === "Basic" ? "auth" : "token"]: credential?.value },
      userAgent: "propagate",
      fetchRetries: 0,
      timeout: LONGEST_MS,
      signal,
      // After a redirect the library would take the login along to another port, and the second factor to any host.
      agent({ origin }: URL): Agent {
        const agent = agents.get(origin);
        if (!agent) throw Object.assign(new Error(`The registry redirects to ${origin}.`), { code: "EREDIRECT" });
        hasConnected = true;
        return agent;
      },
    });
    return { kind: "accepted", stageId: textOf(stageId), provenanceUrl: transparencyLogUrl };
  } catch (error) {
    return resultOf(valuesOf(error), hasConnected);
  } finally {
    for (const agent of agents.values()) agent.destroy();
  }
}

/** By origin. No connection is kept: one that the server has closed meanwhile would leave an upload in doubt. */
async function agentsFor(endpoint: Endpoint): Promise<Map<string, Agent>> {
  const { network } = endpoint;
  const agents = ownOriginsOf(endpoint).map(async (origin) => {
    const proxy = proxyFor(new URL(origin), network);
    return [origin, await createAgent({ ...network, proxy, keepAlive: false, timeout: SILENCE_MS })] as const;
  });
  return new Map(await Promise.all(agents));
}

function resultOf({ name, code, message, statusCode, headers, body }: Values, hasConnected: boolean): LibraryResult {
  if (typeof statusCode === "number") {
    const authenticate = String(valuesOf(headers)["www-authenticate"] ?? "");
    const text = Buffer.isBuffer(body) ? body.toString() : JSON.stringify(body ?? {});
    return { kind: "answered", status: statusCode, authenticate, body: text };
  }
  // Before the upload the library may ask whether the package is public, and then fail to sign.
  const isLocal = code === "EUSAGE" || code === "EREDIRECT" || name === "InternalError";
  return { kind: "error", words: `${code ?? name}: ${message}`, mayBeSent: hasConnected && !isLocal };
}
