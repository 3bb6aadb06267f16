// Under a strategy that builds first, `abort` also takes back what scripts have written into a repository.
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { Git } from "../../git/git";
import { backUp, hashOfFile } from "../../journal/backups";
import type { Entry, FileChange } from "../../journal/records";
import type { RunContext } from "../context";
import type { Observation } from "./watch";

const PLAIN_FILE = /^[\da-f]{64}/;

/** Git has the content of the other files. */
export function backUpUncommitted({ paths }: RunContext, { scope, source }: Observation): void {
  for (const file of [...source.modified, ...source.untracked]) {
    if (PLAIN_FILE.test(source.files.get(file) ?? "")) backUp(paths, join(scope.path, file));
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
    const hash = known === undefined ? null : PLAIN_FILE.exec(known)?.[0];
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
  if (fromIndex.length > 0)
    await backUpFromIndex(
      run,
      scope.path,
      fromIndex.map(({ path }) => path),
    );
  return files.length === 0
    ? []
    : [{ type: "files", ids, files: files.map(({ path: _, ...change }) => change), byScript: true }];
}

async function backUpFromIndex(
  { paths, host }: RunContext,
  directory: string,
  files: readonly string[],
): Promise<void> {
  mkdirSync(paths.backups, { recursive: true, mode: 0o700 });
  const copy = mkdtempSync(join(paths.backups, "index-"));
  try {
    const git = new Git(directory, { env: host.env });
    const prefix = (await git.read("rev-parse", "--show-prefix")).replace(/\n$/, "");
    await git.run(["checkout-index", `--prefix=${copy}/`, "--stdin", "-z"], {
      input: files.map((file) => `${file}\0`).join(""),
    });
    for (const file of files) backUp(paths, join(copy, prefix, file));
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}
