import { isPublishable, titleOf } from "../packages/package";
import { replan } from "../plan/replan";
import type { Update } from "../plan/update";
import { toPlan } from "../plan/view";
import type { Run } from "./context";
import type { Progress } from "./journal/progress";

/** Leaves updates out, with all that could then only be published dangling, and plans the rest again. */
export function leaveOut({ progress, journal, session }: Run, updates: readonly Update[]): void {
  const { header } = progress;
  const leftOut = new Set(updates.map(({ id }) => id));
  const isGone = (id: number): boolean => leftOut.has(id) || progress.isLeftOut(id);

  for (let found = true; found; ) {
    found = false;
    for (const update of progress.updates) {
      const lacking = isGone(update.id) ? undefined : lackedBy(update, progress, isGone);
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
function lackedBy(update: Update, progress: Progress, isGone: (id: number) => boolean): string | undefined {
  if (update.version === null || !isPublishable(update.pkg) || progress.mayBePublished(update.id)) return undefined;
  // A bare `workspace:` range is published as whatever version is on disk, however the rest is planned.
  const bare = progress.header.updates[update.id]?.changes.filter(({ kind }) => kind !== "moved") ?? [];
  const written = progress.isSaved(update.id) ? update.changes : [];
  return [...bare, ...written].find(({ target }) => {
    const id = progress.releaseOf(target);
    return id !== undefined && isGone(id) && progress.isSaved(id);
  })?.package;
}
