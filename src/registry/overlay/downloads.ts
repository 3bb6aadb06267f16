import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { hashOf } from "../../files/hash";
import { scopeInUrl } from "./addresses";
import type { Reply, Route } from "./routes";

export type Download = (route: Route, url: string) => Promise<Reply>;

/**
 * Downloads each published tarball once, and keeps it in `directory`. A manager that files its cache by registry takes
 * each install for a new one, and would otherwise fetch everything from the network again.
 */
export function createDownloads(directory: string): Download {
  const kept = new Set<string>();
  const running = new Map<string, Promise<Reply>>();

  async function download(route: Route, url: string, file: string): Promise<Reply> {
    const reply = await route.get(url, scopeInUrl(url), "*/*");
    if (reply.kind !== "found") return reply;
    await writeFile(file, reply.body);
    kept.add(file);
    return reply;
  }

  return async (route, url) => {
    const file = join(directory, `${hashOf(url)}.tgz`);
    if (kept.has(file)) return { kind: "found", body: await readFile(file) };
    const reply = running.get(file) ?? download(route, url, file).finally(() => running.delete(file));
    running.set(file, reply);
    return reply;
  };
}
