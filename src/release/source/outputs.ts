// Under a strategy that builds first, `abort` also takes back what scripts have written into a repository.
import { join } from "node:path";
import { backUp, hashOfFile } from "../../journal/backups";
import type { Entry, FileChange } from "../../journal/records";
import type { RunContext } from "../context";
import { hashIn } from "./checkpoint";
import { backUpFromGit } from "./git-backups";
import type { Observation } from "./watch";

/** Git has the content of the other files. */
export function backUpUncommitted({ paths }: RunContext, { scope, source }: Observation): void {
  for (const file of [...source.modified, ...source.untracked]) {
    if (hashIn(source.files.get(file) ?? null)) backUp(paths, join(scope.path, file));
  }
}

/** The record of what a script has changed, with a backup of each file as it was. */
export async function recordOutputs(
  run: RunContext,
  ids: readonly number[],
  before: Observation,
  changed: readonly string[],
): Promise<Entry[]> {
  const { scope, source } = before;
  const files = changed.flatMap((file): (FileChange & { path: string })[] => {
    const label = `${scope.label}/${file}`;
    const known = source.files.get(file);
    const hash = known === undefined ? null : hashIn(known);
    if (hash === undefined) return [];
    const after = hashOfFile(join(scope.path, file));
    // An install has recorded its lockfile already.
    return run.state.touches.get(label)?.at(-1)?.after === after
      ? []
      : [{ file: label, path: file, before: hash, after }];
  });
  const fromIndex = files.filter(
    ({ path, before }) => before !== null && !source.modified.has(path) && !source.untracked.has(path),
  );
  await backUpFromGit(
    run,
    scope.path,
    fromIndex.map(({ path }) => path),
  );
  return files.length === 0
    ? []
    : [{ type: "files", ids, files: files.map(({ path: _, ...change }) => change), byScript: true }];
}
