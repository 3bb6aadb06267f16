import type { Write } from "../journal/file-history";
import { hashIn, hashOfFile, isExecutable, isSameContent } from "./entries";
import { isManifestPath } from "./ownership";
import type { Reversal, Snapshots } from "./snapshots";

/**
 * What takes back these writes to a file, or nothing if the file is as it was before them. It is `edited` unless every
 * change since then was one of these. With `trustsOpen`, a command that was killed counts as the last to write it.
 */
export function rewind(
  snapshots: Pick<Snapshots, "entryOf" | "pathOf">,
  file: string,
  writes: readonly Write[],
  trustsOpen = false,
): Reversal | "edited" | undefined {
  const changes = writes.filter(({ before, after }) => before !== after);
  const [first] = changes;
  if (!first) return undefined;
  // A save writes through a link, and a script may replace the link itself.
  const present = changes.some(({ byScript }) => byScript)
    ? snapshots.entryOf(file)
    : hashOfFile(snapshots.pathOf(file));
  // Only the records of a task's scripts say whether a file was executable.
  const keepsMode = first.task === undefined && hashIn(first.before) !== undefined;
  const original = keepsMode && isExecutable(present) ? `${hashIn(first.before)} x` : first.before;
  if (present === original) return undefined;
  const reached = changes.reduceRight(
    (entry, { before, after }) => (isSameContent(entry, after) || (trustsOpen && after === undefined) ? before : entry),
    present,
  );
  if (!isSameContent(reached, first.before)) return "edited";
  // An edit that the user made while a command ran cannot be told from that command's output.
  const needsCopy = changes.some(
    ({ byScript, byManager, after }) => byScript || after === undefined || (byManager && isManifestPath(file)),
  );
  return { file, before: original, after: present, commit: first.commit, needsCopy };
}

/** The writes at the end of a file's history that were all made for these updates. */
export function lastWritesBy(writes: readonly Write[], isTheirs: (id: number) => boolean): readonly Write[] {
  return writes.slice(writes.findLastIndex(({ ids }) => !ids.some(isTheirs)) + 1);
}
