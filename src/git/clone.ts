import { existsSync, mkdirSync, renameSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { onceReleased } from "../files/held";
import { ancestorsOf, within } from "../files/paths";
import { removeTree } from "../files/remove";
import type { Host, TtyMode } from "../system/process";
import { firstLine } from "./failures";
import { Git, NETWORK_TIMEOUT_MS } from "./git";

/** A submodule may hold packages. Git's settings may turn an address into one that runs a command. */
const CLONE = ["-c", "protocol.ext.allow=never", "clone", "--quiet", "--recurse-submodules", "--"];
/** A whole history takes far longer than a fetch. */
const TIMEOUT_MS = 15 * NETWORK_TIMEOUT_MS;

/**
 * Clones into a directory that does not exist, and gives git's complaint if it fails. A local address counts from `base`.
 * The work is done in a dot directory nearby, which no scan enters, so that `path` only ever holds a whole clone.
 */
export async function clone(
  { address, path }: { readonly address: string; readonly path: string },
  base: string,
  host: Host,
  terminal: TtyMode | undefined,
): Promise<string | undefined> {
  const parent = ancestorsOf(dirname(path)).find((above) => existsSync(above)) ?? base;
  const partial = join(parent, `.propagate-clone-${within(parent, path).replaceAll("/", "+")}`);
  // A kill may have left one.
  removeTree(partial);
  try {
    // A fetch understands a leading `~`, and a clone does not.
    const args = [...CLONE, address.replace(/^~(?=\/)/, homedir), partial];
    const { ok, stderr, ending } = await new Git(base, host).run(args, { terminal, timeout: TIMEOUT_MS });
    if (!ok) return firstLine(stderr) || `git ${ending}`;
    if ((await new Git(partial, host).commitOf("HEAD")) === undefined) return "its default branch has no commit";
    if (existsSync(path)) return "the directory has been created meanwhile";
    mkdirSync(dirname(path), { recursive: true });
    onceReleased(() => renameSync(partial, path));
    return undefined;
  } finally {
    removeTree(partial);
  }
}
