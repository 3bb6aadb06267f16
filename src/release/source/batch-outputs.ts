// Several batches can be built in the same files before the first is committed. Each commit needs its own batch's output.
import { posix } from "node:path";
import { hashOfFile, readBackup } from "../../journal/backups";
import type { Touch } from "../../journal/state";
import { isLockfile } from "../../packages/manager";
import { MANIFEST_FILE } from "../../packages/manifest";
import type { RunContext } from "../context";
import { contentBefore } from "../undo";

/**
 * The contents that make the lockfile, and what scripts wrote, as they were once the batch at that position was built.
 * A file that the user has edited stays, and so does all once the batch is committed.
 */
export function outputsOfBatch(
  run: RunContext,
  batches: readonly (readonly number[])[],
  position: number,
): Map<string, Buffer | null> {
  const { state, paths, pathOf } = run;
  const contents = new Map<string, Buffer | null>();
  const [own, later] = [batches[position] ?? [], batches.slice(position + 1).flat()];
  if (own.some((id) => state.isCommitted(id))) return contents;
  const isBy =
    (ids: readonly number[]) =>
    (touch: Touch): boolean =>
      touch.ids.some((id) => ids.includes(id));

  for (const [file, touches] of state.touches) {
    const name = posix.basename(file);
    const isOutput = isLockfile(name) || touches[0]?.byScript;
    if (!isOutput || name === MANIFEST_FILE) continue;
    const present = hashOfFile(pathOf(file));
    const built = touches.filter(({ byScript }) => byScript).findLast(isBy(own))?.after;
    if (built !== undefined && built !== present && touches.at(-1)?.after === present) {
      const content = built === null ? null : readBackup(paths, built);
      if (content !== undefined) contents.set(file, content);
    } else if (built === undefined) {
      const byLater = touches.slice(touches.findLastIndex((touch) => !isBy(later)(touch)) + 1);
      const content = contentBefore(run, file, byLater, false);
      if (content !== undefined && content !== "edited") contents.set(file, content);
    }
  }
  return contents;
}
