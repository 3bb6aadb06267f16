import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createReadStream } from "node:fs";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { pipeline } from "node:stream";

export const LOOPBACK = "127.0.0.1";
/** Every overlay's URLs have this, so that those of one that was killed can be recognised. */
export const URL_MARK = "/propagate-overlay-";

export interface OverlayReply {
  readonly status: number;
  readonly body: Buffer | string | { readonly file: string; readonly size: number };
  /** Whether a manager may keep it. Only published tarballs qualify, since they never change. */
  readonly cacheable?: boolean;
}

/** `url` is the whole URL that was asked for, and `accept` the request's header. `undefined` means 404. */
export type Handler = (url: string, accept: string | undefined) => Promise<OverlayReply | undefined>;

export interface Mount {
  /** Cannot be guessed, and ends in a slash. */
  readonly url: string;
  open(handler: Handler): void;
  close(): void;
}

export interface Server {
  mount(): Mount;
  stop(): Promise<void>;
}

/** Listens on loopback, and answers only reads below the URL of an open mount. */
export async function startServer(): Promise<Server> {
  const handlers = new Map<string, Handler>();

  async function answer({ method, url = "", headers }: IncomingMessage): Promise<OverlayReply> {
    if (method !== "GET" && method !== "HEAD") return refusal(405, "This registry only reads.");
    // With `replace-registry-host`, npm 10 puts the registry's path in front of a URL that has it already.
    const path = url.slice(Math.max(url.lastIndexOf(URL_MARK), 0));
    const handler = handlers.get(path.slice(0, path.indexOf("/", 1) + 1));
    return (await handler?.(origin + path, headers.accept)) ?? refusal(404, "Not found.");
  }

  // Idle connections stay open, so that a manager never reuses one just as it is being closed.
  const server = createServer({ keepAliveTimeout: 0 }, async (request, response) => {
    request.resume();
    const { status, body, cacheable } = await answer(request).catch((error: unknown) =>
      refusal(500, error instanceof Error ? error.message : String(error)),
    );
    const isFile = typeof body === "object" && "file" in body;
    response.writeHead(status, {
      "content-type": typeof body === "string" ? "application/json" : "application/octet-stream",
      "content-length": isFile ? body.size : Buffer.byteLength(body),
      ...(cacheable ? {} : { "cache-control": "no-store" }),
      ...(status === 405 ? { allow: "GET, HEAD" } : {}),
    });
    // A failure cuts the connection, which the manager reports.
    if (isFile) pipeline(createReadStream(body.file), response, () => {});
    else response.end(body);
  });
  await once(server.listen(0, LOOPBACK), "listening");
  const origin = `http://${LOOPBACK}:${(server.address() as AddressInfo).port}`;

  return {
    mount() {
      const path = `${URL_MARK}${randomBytes(16).toString("hex")}/`;
      return { url: origin + path, open: (handler) => handlers.set(path, handler), close: () => handlers.delete(path) };
    },
    stop: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        server.closeAllConnections();
      }),
  };
}

export function refusal(status: number, error: string): OverlayReply {
  return { status, body: JSON.stringify({ error }) };
}
