// A script that runs beside uncommitted work may write over it.
import { lstatSync } from "node:fs";
import { join } from "node:path";
import type { Repository } from "../git/repositories";
import { backUp, hashOfFile, readBackup } from "../journal/backups";
import type { StepTools } from "../steps/step";
import { printable } from "../text/printable";
import type { RunContext } from "./context";
import { putBack } from "./put-back";

/**
 * Runs the script, and keeps a copy of each uncommitted file that it changes or removes, also when it fails. The new
 * content stays, as later steps may need it. `paths` are within the repository.
 */
export async function keepingOverwritten(
  run: RunContext,
  { git, paths, by }: { readonly git: Repository; readonly paths: readonly string[]; readonly by: string },
  tools: StepTools,
  runScript: () => Promise<unknown>,
): Promise<void> {
  const isFile = (path: string): boolean =>
    lstatSync(join(git.root, path), { throwIfNoEntry: false })?.isFile() === true;
  const before = paths.filter(isFile).map((path) => ({ path, hash: backUp(run.paths, join(git.root, path)) }));
  await runScript().finally(() => {
    for (const { path, hash } of before) {
      if (!hash || (isFile(path) && hashOfFile(join(git.root, path)) === hash)) continue;
      const content = readBackup(run.paths, hash);
      if (!content) continue;
      // Named by its content, so that a second build cannot replace the copy of the first.
      const copy = join(run.paths.undone, hash.slice(-12), path);
      putBack(copy, content);
      tools.notice(
        `${by} wrote over the uncommitted ${printable(path)}. A copy is in ${printable(copy)} until the next run.`,
      );
    }
  });
}
