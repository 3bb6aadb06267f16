import { readFile } from "node:fs/promises";
import { type Agent, request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { text } from "node:stream/consumers";
import { rootCertificates } from "node:tls";
import { interrupted } from "../errors";
import type { Environment, Host } from "../system/process";
import { ForgeError } from "./forge";

export interface Message {
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | undefined;
}

export interface ForgeReply {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly text: string;
}

const TIMEOUT_MS = 60_000;
const UNTRUSTED = /CERT|UNABLE_TO_VERIFY/;

/** Sends one request, once, and follows no redirect. An error holds only the host and a code. */
export async function exchange(url: URL, message: Message, host: Host, timeout = TIMEOUT_MS): Promise<ForgeReply> {
  if (host.signal?.aborted) throw interrupted();
  const controller = new AbortController();
  const end = (): void => controller.abort();
  const timer = setTimeout(end, timeout);
  host.signal?.addEventListener("abort", end);
  try {
    const { method, headers, body } = message;
    const { signal } = controller;
    const isSecure = url.protocol === "https:";
    // Plain HTTP is for loopback alone, and takes no proxy, which could read the token.
    const agent = isSecure && (await createAgent(url, host.env));
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // A request that still waits for a proxy's tunnel does not report its own abort.
      signal.addEventListener("abort", reject);
      (isSecure ? httpsRequest : httpRequest)(url, { method, headers, agent, signal }, resolve)
        .on("error", reject)
        .end(body);
    });
    return { status: response.statusCode ?? 0, headers: response.headers, text: await text(response) };
  } catch (error) {
    if (host.signal?.aborted) throw interrupted();
    throw unreachable(url, controller.signal.aborted ? "ETIMEDOUT" : codeOf(error));
  } finally {
    clearTimeout(timer);
    host.signal?.removeEventListener("abort", end);
  }
}

/** The proxy that the run's variables give for an https URL, if any. */
export function proxyOf(url: URL, env: Environment): string | undefined {
  const proxy = env.https_proxy || env.HTTPS_PROXY;
  const isExempt = (env.no_proxy || env.NO_PROXY || "")
    .toLowerCase()
    .split(/[\s,]+/)
    .filter(Boolean)
    .some((entry) => {
      const domain = `.${entry.replace(/^\*?\./, "")}`;
      const names = [`.${url.hostname}`, `.${url.hostname}:${url.port || 443}`];
      return entry === "*" || names.some((name) => name.endsWith(domain));
    });
  if (!proxy || isExempt) return undefined;
  return proxy.includes("://") ? proxy : `http://${proxy}`;
}

/** It keeps no connection: one that the host closed between two polls would leave the fate of a write unknown. */
async function createAgent(url: URL, env: Environment): Promise<Agent> {
  const { Agent } = await import("@npmcli/agent");
  const file = env.NODE_EXTRA_CA_CERTS;
  // Node ignores a file that it cannot read, too.
  const extra = file && (await readFile(file, "utf8").catch(() => undefined));
  return new Agent({
    proxy: proxyOf(url, env),
    noProxy: [],
    ca: extra ? [...rootCertificates, extra] : undefined,
    keepAlive: false,
    timeouts: { connection: TIMEOUT_MS },
  });
}

function codeOf(error: unknown): string {
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  return /^\w{1,40}$/.test(code) ? code : "EUNKNOWN";
}

function unreachable({ host }: URL, code: string): ForgeError {
  if (!UNTRUSTED.test(code)) {
    return new ForgeError(
      `${host} gave no answer (${code}).`,
      "Check the network and HTTPS_PROXY, and try again.",
      true,
    );
  }
  const hint = "If it is signed by an authority of your own, name that one's file in NODE_EXTRA_CA_CERTS.";
  return new ForgeError(`The certificate of ${host} is not trusted (${code}).`, hint, false);
}
