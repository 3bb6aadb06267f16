// The built-in publish of every package manager. It uploads exactly the inspected bytes, and runs no script.
import { readFile } from "node:fs/promises";
import type { Agent } from "node:http";
import { resolve } from "node:path";
import { interrupted, PropagateError } from "../errors";
import { type Endpoint, endpointOf, publishSettingsOf, sourceOf } from "../managers/endpoint";
import { checkPackedManifest, withPackedManifest } from "../managers/packed-manifest";
import type { Publisher } from "../managers/publisher";
import type { SettingsReader } from "../managers/settings/reader";
import { classifyAnswer, type UploadFailure } from "../managers/upload-failure";
import { textOf, type Values, valuesOf } from "../managers/values";
import type { Challenge, Proof } from "../system/challenge";
import { createAgent, type HttpResponse } from "../system/http";
import { proxyFor } from "../system/proxy";
import { challengeIn, proofHeaders } from "./challenge";
import { ownOriginsOf, type Send } from "./client";
import { DESCRIBING_FILES, registryManifest } from "./manifest";
import { readOutline } from "./tarball";
import { impliedProvenance, uploadLogin } from "./trusted-publishing";

export interface Upload {
  /** The path of the bytes. */
  readonly tarball: string;
  /** `undefined` leaves the dist-tag to the manager's settings. */
  readonly tag: string | undefined;
  /** The commit that they were made from. */
  readonly gitHead: string | undefined;
  /** Whether the version is to wait for an approval. */
  readonly stages: boolean;
}

export type UploadOutcome =
  | { readonly kind: "accepted"; readonly stageId?: string | undefined; readonly provenanceUrl?: string | undefined }
  /** `words` are the registry's or the network's own. They may hold a secret. */
  | { readonly kind: "failed"; readonly failure: UploadFailure; readonly words: string }
  | Challenge;

/** As long as npm waits. A registry may check a large tarball before it answers. */
const SILENCE_MS = 300_000;
/** For the whole upload, which may be slow without being silent. */
const LONGEST_MS = 3_600_000;
const MOST_CHARACTERS = 1000;

/** Tries once: repeating is the caller's choice. It throws only for what is known before anything is sent. */
export async function uploadTarball(
  { settings: reader, send }: { readonly settings: SettingsReader; readonly send: Send },
  publisher: Publisher,
  upload: Upload,
  proof: Proof,
): Promise<UploadOutcome> {
  const { name } = publisher;
  const context = reader.contextOf(sourceOf(reader, publisher));
  const tarball = await readOutline(upload.tarball, (path) => DESCRIBING_FILES.test(path));
  if (!tarball) throw new PropagateError("file", `${upload.tarball} is no tarball.`, "Have it packed again.");
  const settings = await settingsFor(reader, publisher, tarball.manifest);
  const login = await uploadLogin(send, await endpointOf(reader, publisher, name), name, settings, context);
  const { endpoint } = login;
  const provenance =
    settings.provenance ?? (!settings.provenanceFile && (await impliedProvenance(send, login, name, context)));
  const [{ default: library }, agents] = await Promise.all([import("libnpmpublish"), agentsFor(endpoint)]);

  let isSent = false;
  try {
    const manifest = await registryManifest(tarball, settings.client, upload.gitHead);
    const { stageId, transparencyLogUrl } = await library.publish(manifest, await readFile(upload.tarball), {
      registry: endpoint.url,
      forceAuth: { [endpoint.credential?.scheme === "Basic" ? "auth" : "token"]: endpoint.credential?.value },
      defaultTag: upload.tag ?? settings.tag ?? "latest",
      // Yarn's setting for the access is also there for packages without a scope, which are always public.
      access: name.startsWith("@") || settings.access === "public" ? (settings.access ?? null) : null,
      provenance: provenance === true,
      provenanceFile: settings.provenanceFile && resolve(context.cwd, settings.provenanceFile),
      stage: upload.stages,
      headers: proofHeaders(proof, upload.stages ? "stage" : "publish"),
      userAgent: "propagate",
      fetchRetries: 0,
      timeout: LONGEST_MS,
      signal: context.signal,
      // The library would take the login along to another port, and the second factor to any host.
      agent({ origin }: URL): Agent {
        const agent = agents.get(origin);
        if (!agent) throw Object.assign(new Error(`It redirects to ${origin}.`), { code: "EREDIRECT" });
        isSent = true;
        return agent;
      },
    });
    return { kind: "accepted", stageId: textOf(stageId), provenanceUrl: transparencyLogUrl };
  } catch (error) {
    if (context.signal?.aborted) throw interrupted();
    const answer = answerIn(valuesOf(error));
    return (answer && challengeIn(send, endpoint, answer)) ?? failureOf(valuesOf(error), answer, isSent);
  } finally {
    for (const agent of agents.values()) agent.destroy();
  }
}

/** The package's own settings, and where those are silent the `publishConfig` in its tarball. */
async function settingsFor(
  reader: SettingsReader,
  publisher: Publisher,
  manifest: Values,
): ReturnType<typeof publishSettingsOf> {
  const [problem] = await checkPackedManifest(reader, publisher, manifest);
  if (problem) throw new PropagateError("checks-failed", problem.message, problem.hint);
  const own = await publishSettingsOf(reader, publisher);
  if (own.dryRun) {
    const message = `${publisher.name} would not be uploaded: "dry-run" is set.`;
    throw new PropagateError("checks-failed", message, "Remove that setting.");
  }
  const { tag, access, provenance } = await publishSettingsOf(reader, withPackedManifest(publisher, manifest));
  return { ...own, tag: own.tag ?? tag, access: own.access ?? access, provenance: own.provenance ?? provenance };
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

/** The registry's answer, where the library's error has one. */
function answerIn({ statusCode, headers, body }: Values): HttpResponse | undefined {
  if (typeof statusCode !== "number") return undefined;
  return {
    kind: "response",
    status: statusCode,
    headers: { "www-authenticate": String(valuesOf(headers)["www-authenticate"] ?? "") },
    body: Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body) ?? ""),
  };
}

function failureOf(
  { name, code, message, body }: Values,
  answer: HttpResponse | undefined,
  isSent: boolean,
): UploadOutcome {
  const said = ["code", "error", "message", "reason"].flatMap((key) => textOf(valuesOf(body)[key]) ?? []).join(" ");
  const words = (answer ? `${answer.status} ${said || answer.body}` : `${code ?? name}: ${message}`).trim();
  // Before the upload the library may ask whether the package is public, and then fail to sign.
  const isLocal = !isSent || code === "EUSAGE" || code === "EREDIRECT" || name === "InternalError";
  const failure = classifyAnswer({ status: answer?.status, text: words }, isLocal && !answer ? "refused" : "uncertain");
  return { kind: "failed", failure, words: words.slice(0, MOST_CHARACTERS) };
}
