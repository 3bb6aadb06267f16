// The HTTP client for registries and forges. It follows no redirect and repeats nothing: only the caller knows where
// its token may go, and which requests are safe to send twice.
import { type Agent, request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { rootCertificates } from "node:tls";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { interrupted } from "../errors";

/** Certificates and keys are PEM text. */
export interface AgentSettings {
  readonly proxy: string | undefined;
  /** The authorities to trust in the place of Node's own. */
  readonly ca?: string | undefined;
  /** The authorities to trust beside Node's own. */
  readonly extraCa: string | undefined;
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  /** Whether to refuse a certificate that is not trusted. By default Node decides. */
  readonly strictSsl?: boolean;
  readonly keepAlive: boolean;
  /** The milliseconds that a connection may take to open, or stay silent. */
  readonly timeout: number;
}

export interface HttpRequest {
  readonly method: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: string | Buffer | undefined;
}

export interface HttpOptions {
  readonly agent: Agent;
  /** The milliseconds that the headers may take once there is a connection, and then the body. */
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
}

/** An answer of any status. */
export interface HttpResponse {
  readonly kind: "response";
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** It holds only a code such as `ECONNRESET`, as an error's message may quote a URL with a password. */
export interface HttpFailure {
  readonly kind: "failure";
  readonly code: string;
}

/** Takes no proxy from this process's environment, which is not the run's. */
export async function createAgent(settings: AgentSettings): Promise<Agent> {
  const { Agent } = await import("@npmcli/agent");
  const { proxy, ca, extraCa, cert, key, strictSsl, keepAlive, timeout } = settings;
  return new Agent({
    proxy,
    noProxy: [],
    ca: ca ?? (extraCa ? [...rootCertificates, extraCa] : undefined),
    cert,
    key,
    ...(strictSsl !== undefined && { rejectUnauthorized: strictSsl }),
    keepAlive,
    timeouts: { connection: timeout, idle: timeout },
  });
}

/** Sends one request, once. Throws only when interrupted. */
export async function sendRequest(
  url: URL,
  { method, headers, body }: HttpRequest,
  { agent, timeout, signal }: HttpOptions,
): Promise<HttpResponse | HttpFailure> {
  if (signal?.aborted) throw interrupted();
  const controller = new AbortController();
  const end = (): void => controller.abort();
  signal?.addEventListener("abort", end);
  let timer: NodeJS.Timeout | undefined;
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      // A request that still waits for a proxy's tunnel does not report its own abort.
      controller.signal.addEventListener("abort", reject);
      const options = { method, headers: { "accept-encoding": "gzip", ...headers }, agent, signal: controller.signal };
      (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, resolve)
        // The time in the agent's queue does not count.
        .once("socket", () => {
          timer = setTimeout(end, timeout).unref();
        })
        .on("error", reject)
        .end(body);
    });
    timer?.refresh();
    const { statusCode = 0 } = response;
    return { kind: "response", status: statusCode, headers: response.headers, body: await bodyOf(response) };
  } catch (error) {
    if (signal?.aborted) throw interrupted();
    return { kind: "failure", code: controller.signal.aborted ? "ETIMEDOUT" : codeOf(error) };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", end);
  }
}

/** Where a redirect leads. Nothing for any other answer. */
export function redirectTarget(
  { status, headers: { location } }: Pick<HttpResponse, "status" | "headers">,
  from: URL,
): URL | undefined {
  const isRedirect = [301, 302, 303, 307, 308].includes(status);
  return isRedirect && location && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
}

async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  // `stream/consumers` goes through a Blob, and so would hold a large tarball once more.
  const bytes = Buffer.concat(await response.toArray());
  const isCompressed = bytes.length > 0 && /^(x-)?gzip$/i.test(response.headers["content-encoding"] ?? "");
  return isCompressed ? promisify(gunzip)(bytes) : bytes;
}

function codeOf(error: unknown): string {
  const code = error instanceof Error && "code" in error ? String(error.code) : "";
  return /^\w{1,40}$/.test(code) ? code : "EUNKNOWN";
}
