import type { Agent } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { interrupted } from "../errors";
import type { Endpoint } from "../managers/endpoint";
import { type Network, proxyFor } from "../managers/settings/network";
import { parsed, textOf, valuesOf } from "../managers/values";

/** `detail` is made from the host and a status or code alone, as a URL or a registry's reply may hold a token. */
export type RegistryError = { kind: "denied"; detail: string } | { kind: "unreachable"; detail: string };

export interface Request {
  /** Relative to the registry, or a whole URL. The credential goes only to the registry's own host and port. */
  readonly path: string;
  readonly method?: string;
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: string | Buffer;
  /** Whether it is safe to send twice. By default only a GET is. */
  readonly repeatable?: boolean;
  /** The milliseconds that a large answer may take. */
  readonly timeout?: number;
}

/** An answer of any status. */
export interface Response {
  readonly kind: "response";
  readonly status: number;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: Buffer;
}

export type Send = (endpoint: Endpoint, request: Request) => Promise<Response | RegistryError>;

const RETRY_DELAYS_MS = [250, 750, 2000];
const LONGEST_RETRY_AFTER_MS = 10_000;
const TIMEOUT_MS = 30_000;
const MOST_REDIRECTS = 5;
const DROPPED = /^(ECONNRESET|EPIPE|EAI_AGAIN|ERR_STREAM_PREMATURE_CLOSE|Z_BUF_ERROR)$/;

/** Ends a request that is redirected to another origin, as the library would send the token on to another port. */
class Redirect extends Error {}

/** Asks through npm's own library, with no cache. A 429, a 5xx or a dropped connection is tried again briefly. */
export function createClient(signal: AbortSignal | undefined): Send {
  const agents = new Map<string, Promise<Agent>>();

  async function sendOnce(endpoint: Endpoint, request: Request, url: URL, redirects = 0): Promise<Response | string> {
    const { credential, network } = endpoint;
    const isOwn =
      url.origin === new URL(endpoint.url).origin ||
      url.origin === new URL(endpoint.url.replace(/^http:/, "https:")).origin;
    const authorization = isOwn && credential ? { authorization: `${credential.scheme} ${credential.value}` } : {};
    try {
      const { default: fetch } = await import("npm-registry-fetch");
      const key = JSON.stringify([url.origin, network]);
      if (!agents.has(key)) agents.set(key, createAgent(url, network));
      const agent = await agents.get(key);
      const options = {
        method: request.method ?? "GET",
        body: request.body,
        headers: { "user-agent": "propagate", ...authorization, ...request.headers },
        agent(target: URL) {
          if (target.origin !== url.origin) throw new Redirect(target.href);
          return agent;
        },
        strictSSL: network.strictSsl,
        retry: { retries: 0 },
        timeout: request.timeout ?? TIMEOUT_MS,
        signal,
      };
      const response = await fetch(url.href, options as unknown as Parameters<typeof fetch>[1]);
      const headers = Object.fromEntries(response.headers);
      return { kind: "response", status: response.status, headers, body: await response.buffer() };
    } catch (error) {
      if (signal?.aborted) throw interrupted();
      if (!(error instanceof Redirect)) return responseIn(error);
      const holdsSecret = request.headers?.authorization ?? request.headers?.["npm-otp"];
      if (redirects === MOST_REDIRECTS || holdsSecret) return "EREDIRECT";
      return sendOnce(endpoint, request, new URL(error.message), redirects + 1);
    }
  }

  return async (endpoint, request) => {
    const url = new URL(request.path, endpoint.url);
    const delays = (request.repeatable ?? (request.method ?? "GET") === "GET") ? RETRY_DELAYS_MS : [];
    for (let attempt = 0; ; attempt++) {
      const answer = await sendOnce(endpoint, request, url);
      const isPassing =
        typeof answer === "string" ? DROPPED.test(answer) : answer.status === 429 || answer.status >= 500;
      const delay = delays[attempt];
      if (!isPassing || delay === undefined) {
        if (typeof answer !== "string") return answer;
        return { kind: "unreachable", detail: `${url.host} gave no usable answer (${answer})` };
      }
      const asked = typeof answer === "string" ? 0 : Number(answer.headers["retry-after"]) * 1000 || 0;
      await sleep(Math.max(delay, Math.min(asked, LONGEST_RETRY_AFTER_MS)), undefined, { signal }).catch(() => {
        throw interrupted();
      });
    }
  };
}

/** What an answer that is of no use means. */
export function errorOf({ url }: Endpoint, answer: Response | RegistryError): RegistryError {
  if (answer.kind !== "response") return answer;
  const { host } = new URL(url);
  if (answer.status < 300) return { kind: "unreachable", detail: `${host} gave no usable answer` };
  const kind = answer.status === 401 || answer.status === 403 ? "denied" : "unreachable";
  return { kind, detail: `${host} answered ${answer.status}` };
}

export function httpStatusOf(answer: Response | RegistryError): number | undefined {
  return answer.kind === "response" ? answer.status : undefined;
}

export function jsonOf(answer: Response | RegistryError): unknown {
  return answer.kind === "response" ? parsed(answer.body.toString()) : undefined;
}

/** A package's name as a part of a path. */
export function escapeName(name: string): string {
  return name.replace("/", "%2f");
}

/** The library's own agent would take its proxy from this process's environment, which is not the run's. */
async function createAgent(url: URL, network: Network): Promise<Agent> {
  const [{ Agent }, tls] = await Promise.all([import("@npmcli/agent"), import("node:tls")]);
  const { ca, extraCa, cert, key, strictSsl } = network;
  return new Agent({
    proxy: proxyFor(url, network),
    noProxy: [],
    ca: ca ?? (extraCa === undefined ? undefined : [...tls.rootCertificates, extraCa]),
    cert,
    key,
    rejectUnauthorized: strictSsl,
    timeouts: { connection: TIMEOUT_MS, idle: TIMEOUT_MS },
  });
}

/** The library throws for a status of 400 and above too. Any other failure is given as its code. */
function responseIn(error: unknown): Response | string {
  const { statusCode, headers, body, code } = valuesOf(error);
  if (typeof statusCode !== "number") return textOf(code)?.match(/^\w{1,40}$/)?.[0] ?? "EUNKNOWN";
  return {
    kind: "response",
    status: statusCode,
    headers: Object.fromEntries(Object.entries(valuesOf(headers)).map(([name, value]) => [name, String(value)])),
    body: Buffer.isBuffer(body) ? body : Buffer.from(JSON.stringify(body ?? null)),
  };
}
