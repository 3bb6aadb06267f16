import { once } from "node:events";
import { createServer } from "node:net";

/** Returns the registry's URL with its final slash, or throws: a publish anywhere else could not be taken back. */
export function loopbackUrl(registry) {
  const url = typeof registry === "string" ? registry : registry.url;
  // A pattern, not a URL parser: the package managers' parsers need not agree with Node's on an odd address.
  if (!/^http:\/\/127\.0\.0\.1:\d+\/?$/.test(url)) {
    throw new Error(`Refusing the registry ${url}: only http://127.0.0.1:<port>/ is allowed.`);
  }
  return url.replace(/\/?$/, "/");
}

/** Listens on a free port of 127.0.0.1 and returns the URL. */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `http://127.0.0.1:${server.address().port}/`;
}

/** A URL on 127.0.0.1 where nothing listens. */
export async function closedUrl() {
  const server = createServer();
  const url = await listen(server);
  await once(server.close(), "close");
  return url;
}
