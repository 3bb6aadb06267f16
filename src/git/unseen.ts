// Where a working tree can differ from every commit that is made in it.
import { createHash } from "node:crypto";
import { existsSync, lstatSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import type { Git } from "./git";

/** A submodule, or a file that git is told not to look at, as a sparse checkout does too. */
export interface UnseenEntry {
  /** Relative to the repository's root. */
  readonly path: string;
  readonly kind: "submodule" | "skip-worktree" | "assume-unchanged";
  /** The object that the index has for it. */
  readonly id: string;
}

/** The tag is `S` for skip-worktree, and in lower case for assume-unchanged. */
const UNSEEN = /(?:^|\0)(?:[A-Za-z] 160000|([Sa-z]) \d+) (\w+) 0\t([^\0]+)/g;

export async function unseenEntries(git: Git): Promise<UnseenEntry[]> {
  const listed = await git.read("ls-files", "-z", "-v", "--stage");
  return [...listed.matchAll(UNSEEN)].map(([, tag, id = "", path = ""]) => ({
    path,
    id,
    kind: tag === undefined ? "submodule" : tag.toUpperCase() === "S" ? "skip-worktree" : "assume-unchanged",
  }));
}

export function isCheckedOut({ root }: Git, { path, kind }: UnseenEntry): boolean {
  if (kind === "submodule") return existsSync(join(root, path, ".git"));
  return existsSync(join(root, path)) || isLink(join(root, path));
}

/** Whether a file differs from the index in more than its line endings. One that a filter converts counts as edited. */
export function isEdited({ root }: Git, { path, id }: UnseenEntry): boolean {
  const file = join(root, path);
  const hashOf = (content: Buffer): string =>
    createHash(id.length > 40 ? "sha256" : "sha1")
      .update(`blob ${content.length}\0`)
      .update(content)
      .digest("hex");
  try {
    const content = isLink(file) ? readlinkSync(file, "buffer") : readFileSync(file);
    if (hashOf(content) === id) return false;
    return hashOf(Buffer.from(content.toString("latin1").replaceAll("\r\n", "\n"), "latin1")) !== id;
  } catch {
    return true;
  }
}

function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}
