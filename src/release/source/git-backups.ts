import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Git } from "../../git/git";
import { backUp } from "../../journal/backups";
import type { UndoContext } from "../undo";

/**
 * Backs up files of a directory as git's index has them, or else as `commit` does. That goes through an index of its own,
 * as a script may have changed git's, and another package may be committing.
 */
export async function backUpFromGit(
  { paths, host }: Pick<UndoContext, "paths" | "host">,
  directory: string,
  files: readonly string[],
  commit?: string,
): Promise<void> {
  if (files.length === 0) return;
  mkdirSync(paths.backups, { recursive: true, mode: 0o700 });
  const scratch = mkdtempSync(join(paths.backups, "git-"));
  try {
    const git = new Git(directory, { env: { ...host.env, ...(commit && { GIT_INDEX_FILE: join(scratch, "index") }) } });
    const prefix = (await git.read("rev-parse", "--show-prefix")).replace(/\n$/, "");
    if (commit) await git.read("read-tree", commit);
    await git.run(["checkout-index", `--prefix=${scratch}/files/`, "--stdin", "-z"], {
      input: files.map((file) => `${file}\0`).join(""),
    });
    for (const file of files) backUp(paths, join(scratch, "files", prefix, file));
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
