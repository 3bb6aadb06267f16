import type { RunEvent } from "../engine/events";
import type { Replan } from "../engine/workflow";
import type { Header } from "../journal/records";
import { isStillToWrite } from "../packages/edit";
import { isPublishable, titleOf } from "../packages/package";
import { rangeEdits } from "../plan/edits";
import { replan } from "../plan/replan";
import type { Change, Update } from "../plan/update";
import { toPlan } from "../plan/view";
import { isHeldBack, type RunContext } from "./context";
import { reasonToKeep, withoutSaves } from "./undo";
import { forgetServed } from "./unpublished";
import { unstageScripts } from "./version-scripts/take-back";

/**
 * Leaves updates out, with all that could then only be published dangling, and plans the rest again. After a failure,
 * what was saved with them is taken back where none of it is committed, so that the rest can go on without them.
 */
export async function leaveOut(run: RunContext, ids: readonly number[], why: "declined" | "failed"): Promise<Replan> {
  const { state } = run;
  const { unsaved, restored, saved } = await takeBack(run, why === "failed" ? ids : []);
  const leftOut = new Set(ids);
  const isGone = (id: number): boolean => leftOut.has(id) || state.isLeftOut(id);
  const events: RunEvent[] = [];

  for (let found = true; found; ) {
    found = false;
    for (const update of state.updates) {
      const lacking = isGone(update.id) ? undefined : lackedBy(run, update, isGone, saved);
      if (lacking === undefined) continue;
      leftOut.add(update.id);
      events.push({
        type: "notice",
        message: `${titleOf(update.pkg)} will not be published: it would need the new version of ${lacking}.`,
      });
      found = true;
    }
  }

  const standing = state.updates.filter(({ id }) => saved.has(id) || !isGone(id));
  const { updates, event } = planAgain(state.header, standing, isGone, saved);
  events.push(event);
  const keptInGit =
    why === "declined" && ids.some((id) => saved.has(id)) ? [...leftOut].filter((id) => saved.has(id)) : [];
  return { record: { type: "replan", leftOut: [...leftOut], keptInGit, unsaved, updates }, restored, events };
}

/** Plans the rest again with the version that a bot has released. What was built against another is saved anew. */
export async function adoptVersion(run: RunContext, update: Update, version: string): Promise<Replan> {
  const { state } = run;
  const later = state.updates.filter(({ changes }) => changes.some(({ target }) => target === update.pkg.directory));
  const { unsaved, restored, saved } = await takeBack(
    run,
    later.map(({ id }) => id),
  );
  const standing = state.updates.map((other) => (other.id === update.id ? { ...other, version } : other));
  const { updates, event } = planAgain(state.header, standing, (id) => state.isLeftOut(id), saved);
  const message = `${titleOf(update.pkg)} came out as ${version}, where ${update.version} was expected.`;
  const events: RunEvent[] = [{ type: "notice", message }];
  if (later.length > 0) events.push(event);
  return { record: { type: "replan", leftOut: [], keptInGit: [], unsaved, updates }, restored, events };
}

/** In a rehearsal nothing is planned again: whatever waits for a failed update is not tried. */
export function blockFollowers({ state }: RunContext, ids: readonly number[]): Replan {
  const leftOut = new Set(ids);
  for (const { id, after } of state.header.updates) if (after.some((earlier) => leftOut.has(earlier))) leftOut.add(id);
  const record = { type: "replan", leftOut: [...leftOut], keptInGit: [], unsaved: [], updates: state.updates } as const;
  return { record, restored: new Map(), events: [] };
}

/** The new plan, and the event that shows what is not saved of it. */
function planAgain(
  header: Header,
  standing: readonly Update[],
  isGone: (id: number) => boolean,
  saved: ReadonlySet<number>,
): { updates: Update[]; event: RunEvent } {
  const dropped = header.updates.filter(({ id, followUp }) => !followUp && isGone(id)).map(({ pkg }) => pkg.directory);
  const updates = replan({ ...header, updates: standing }, new Set(dropped), saved);
  const rest = updates.filter(({ id }) => !saved.has(id));
  return { updates, event: { type: "plan", plan: toPlan({ updates: rest, habits: header.habits }), again: true } };
}

/** Undoes the saves of these updates, and of those after them. `saved` are the ones that stay. */
async function takeBack(
  run: RunContext,
  ids: readonly number[],
): Promise<{ unsaved: number[]; restored: Replan["restored"]; saved: Set<number> }> {
  const { state } = run;
  const unsaved = await undoableWith(run, ids);
  await unstageScripts(run, unsaved);
  const restored = withoutSaves(run, unsaved);
  await forgetServed(run, unsaved);
  const saved = state.header.updates.map(({ id }) => id).filter((id) => state.isSaved(id) && !unsaved.includes(id));
  return { unsaved, restored, saved: new Set(saved) };
}

/** The saved updates of their batch and of those that wait for it, but for a batch that has gone too far to be undone. */
async function undoableWith(run: RunContext, ids: readonly number[]): Promise<number[]> {
  const { state, batches } = run;
  if (!ids.some((id) => state.filesOf(id).length > 0 || state.isSaved(id))) return [];
  const reached = new Set<number>();
  for (const [at, batch] of batches.entries()) {
    if (batch.ids.some((id) => ids.includes(id)) || batch.after.some((earlier) => reached.has(earlier)))
      reached.add(at);
  }
  const undoable: number[] = [];
  for (const batch of [...reached].flatMap((at) => batches[at] ?? [])) {
    const saved = batch.ids.filter((id) => state.isSaved(id) || ids.includes(id));
    const updates = saved.flatMap((id) => state.header.updates[id] ?? []);
    const reasons = await Promise.all(updates.map((update) => reasonToKeep(run, update)));
    if (!reasons.some(Boolean)) undoable.push(...saved);
  }
  return undoable;
}

/** The package whose saved but abandoned version this update cannot be published without, if there is one. */
function lackedBy(
  { state, pathOf }: RunContext,
  update: Update,
  isGone: (id: number) => boolean,
  saved: ReadonlySet<number>,
): string | undefined {
  const isOut = isHeldBack(state, update.id) ? state.isDone(update.id, "promote") : state.mayBePublished(update.id);
  if (update.version === null || !isPublishable(update.pkg) || isOut) return undefined;
  const isAbandoned = ({ kind, target }: Change): boolean => {
    const release = state.header.updates[state.releaseOf(target) ?? -1];
    if (!release || !isGone(release.id)) return false;
    // Under `--bump current` the version is on disk without any save.
    return saved.has(release.id) || (kind !== "moved" && release.version === release.pkg.version);
  };
  // A sibling's save may have written it already: a catalog entry that both use, or a pin on that sibling.
  const isWritten = (change: Change): boolean =>
    saved.has(update.id) || rangeEdits(update, change).some((edit) => !isStillToWrite(edit, pathOf));
  // A bare `workspace:` range is published as whatever version is on disk, however the rest is planned.
  const bare = state.header.updates[update.id]?.changes.filter(({ kind }) => kind !== "moved") ?? [];
  return (bare.find(isAbandoned) ?? update.changes.filter(isAbandoned).find(isWritten))?.package;
}
