import { isPublishable, titleOf } from "../packages/package";
import { replan } from "../plan/replan";
import type { Change, Update } from "../plan/update";
import { toPlan } from "../plan/view";
import type { Run } from "./context";
import { inRoot, mayBeWritten, rangeEdits } from "./edits";

/** Leaves updates out, with all that could then only be published dangling, and plans the rest again. */
export function leaveOut(run: Run, updates: readonly Update[]): void {
  const { progress, journal, session } = run;
  const { header } = progress;
  const leftOut = new Set(updates.map(({ id }) => id));
  const isGone = (id: number): boolean => leftOut.has(id) || progress.isLeftOut(id);

  for (let found = true; found; ) {
    found = false;
    for (const update of progress.updates) {
      const lacking = isGone(update.id) ? undefined : lackedBy(run, update, isGone);
      if (lacking === undefined) continue;
      leftOut.add(update.id);
      session.notice(`${titleOf(update.pkg)} will not be published: it would need the new version of ${lacking}.`);
      found = true;
    }
  }

  const dropped = header.updates.filter(({ id, followUp }) => !followUp && isGone(id)).map(({ pkg }) => pkg.directory);
  const saved = new Set(header.updates.map(({ id }) => id).filter((id) => progress.isSaved(id)));
  const standing = progress.updates.filter(({ id }) => saved.has(id) || !isGone(id));
  const rest = replan({ ...header, updates: standing }, new Set(dropped), saved);
  journal.add({ type: "replan", leftOut: [...leftOut], updates: rest });

  const remaining = rest.filter(({ id }) => !saved.has(id));
  session.emit({ type: "plan", plan: toPlan({ updates: remaining }), again: true });
}

/** The package whose saved but abandoned version this update cannot be published without, if there is one. */
function lackedBy({ progress, project }: Run, update: Update, isGone: (id: number) => boolean): string | undefined {
  if (update.version === null || !isPublishable(update.pkg) || progress.mayBePublished(update.id)) return undefined;
  const isAbandoned = ({ kind, target }: Change): boolean => {
    const release = progress.header.updates[progress.releaseOf(target) ?? -1];
    if (!release || !isGone(release.id)) return false;
    // Under `--bump current` the version is on disk without any save.
    return progress.isSaved(release.id) || (kind !== "moved" && release.version === release.pkg.version);
  };
  // A sibling's save may have written it already: a catalog entry that both use, or a pin on that sibling.
  const isWritten = (change: Change): boolean =>
    progress.isSaved(update.id) || rangeEdits(update, change).some((edit) => mayBeWritten(edit, inRoot(project.root)));
  // A bare `workspace:` range is published as whatever version is on disk, however the rest is planned.
  const bare = progress.header.updates[update.id]?.changes.filter(({ kind }) => kind !== "moved") ?? [];
  return (bare.find(isAbandoned) ?? update.changes.filter(isAbandoned).find(isWritten))?.package;
}
