// Every change to a user's file is backed up and recorded before it is made.
import { rmSync } from "node:fs";
import { hashOf } from "../files/hash";
import { assertWritable, writeFile } from "../files/write";
import { backUp, hashOfFile } from "../journal/backups";
import type { Journal } from "../journal/journal";
import type { Workflow } from "./workflow";

type Checkout = Pick<Workflow, "pathOf">;

export function writeTracked(
  journal: Journal,
  { pathOf }: Checkout,
  ids: readonly number[],
  contents: ReadonlyMap<string, Buffer | null>,
): void {
  if (contents.size === 0) return;
  for (const file of contents.keys()) assertWritable(pathOf(file));
  const files = [...contents].map(([file, content]) => ({
    file,
    before: backUp(journal.paths, pathOf(file)),
    after: content && hashOf(content),
  }));
  journal.add({ type: "files", ids, files });
  for (const [file, content] of contents) {
    if (content) writeFile(pathOf(file), content);
    else rmSync(pathOf(file), { force: true });
  }
}

/** Records what a command does to these files, so that `abort` can tell it from the user's edits. */
export async function whileTracking<T>(
  journal: Journal,
  { pathOf }: Checkout,
  ids: readonly number[],
  watched: readonly string[],
  work: () => Promise<T>,
): Promise<T> {
  const files = [...new Set(watched)].map((file) => ({ file, before: backUp(journal.paths, pathOf(file)) }));
  journal.add({ type: "files", ids, files });
  try {
    return await work();
  } finally {
    const results = files.map((change) => ({ ...change, after: hashOfFile(pathOf(change.file)) }));
    journal.add({ type: "files", ids, files: results });
  }
}
