import type { RunEvent } from "../engine/events";
import type { Replan } from "../engine/workflow";
import type { Header } from "../journal/records";
import { isStillToWrite } from "../packages/edit";
import { isPublishable } from "../packages/package";
import { rangeEdits } from "../plan/edits";
import { replan } from "../plan/replan";
import type { Change, Update } from "../plan/update";
import { toPlan } from "../plan/view";
import { lastWritesBy, rewind } from "../snapshots/rewind";
import type { TrackedFiles } from "../snapshots/tracked-files";
import { groupBy } from "../text/lists";
import { idsOf, type Progress } from "../updates/progress";
import type { UpdateView } from "../updates/update-view";
import { forgetServed, reasonToKeep, type Undoing, unstageFor, withoutSavedStrings } from "./undo";

/** Plans the rest of a run again, and takes back the saves that no longer fit. */
export class Replanner {
  constructor(
    private readonly header: Header,
    /** By id. */
    private readonly updates: readonly UpdateView[],
    private readonly undoing: Undoing,
    private readonly files: TrackedFiles,
  ) {}

  /**
   * Leaves updates out, with all that could then only be published dangling. After a failure, what was saved with them
   * is taken back where none of it is committed, so that the rest can go on without them.
   */
  async leaveOut(ids: readonly number[], why: "declined" | "failed"): Promise<Replan> {
    const { unsaved, saved } = await this.unsave(why === "failed" ? ids : []);
    const leftOut = new Set(ids);
    const isGone = ({ id, isLeftOut }: Progress): boolean => leftOut.has(id) || isLeftOut;
    const inPlan = this.updates.filter(({ isInPlan }) => isInPlan);

    const events: RunEvent[] = [];
    for (let found = true; found; ) {
      found = false;
      for (const update of inPlan) {
        const lacking = isGone(update) ? undefined : lackedBy(update, isGone, saved);
        if (lacking === undefined) continue;
        leftOut.add(update.id);
        const message = `${update.title} will not be published: it would need the new version of ${lacking}.`;
        events.push({ type: "notice", message });
        found = true;
      }
    }

    const standing = inPlan.filter((update) => saved.has(update.id) || !isGone(update)).map(({ planned }) => planned);
    const { updates, event } = this.planAgain(standing, isGone, saved);
    const keptInGit =
      why === "declined" && ids.some((id) => saved.has(id)) ? [...leftOut].filter((id) => saved.has(id)) : [];
    return {
      record: { type: "replan", leftOut: [...leftOut], keptInGit, unsaved, updates },
      events: [...events, event],
    };
  }

  /** Takes the version that a bot has released. What was built against another is saved anew. */
  async takeVersion(update: UpdateView, version: string): Promise<Replan> {
    const inPlan = this.updates.filter(({ isInPlan }) => isInPlan);
    const later = inPlan.filter(({ changes }) => changes.some(({ target }) => target === update.pkg.directory));
    const { unsaved, saved } = await this.unsave(idsOf(later));
    const standing = inPlan.map((other) => (other === update ? { ...other.planned, version } : other.planned));
    const { updates, event } = this.planAgain(standing, ({ isLeftOut }) => isLeftOut, saved);
    const message = `${update.title} came out as ${version}, where ${update.version} was expected.`;
    const events: RunEvent[] = [{ type: "notice", message }, ...(later.length > 0 ? [event] : [])];
    return { record: { type: "replan", leftOut: [], keptInGit: [], unsaved, updates }, events };
  }

  /** In a rehearsal nothing is planned again: whatever waits for a failed update is not tried. */
  blockFollowers(ids: readonly number[]): Replan {
    const leftOut = new Set(ids);
    for (const { id, after } of this.header.updates) if (after.some((earlier) => leftOut.has(earlier))) leftOut.add(id);
    const { updates } = this.header;
    return { record: { type: "replan", leftOut: [...leftOut], keptInGit: [], unsaved: [], updates }, events: [] };
  }

  /** The new plan, and the event that shows what is not saved of it. */
  private planAgain(
    standing: readonly Update[],
    isGone: (update: Progress) => boolean,
    saved: ReadonlySet<number>,
  ): { updates: Update[]; event: RunEvent } {
    const { header } = this;
    const dropped = this.updates.filter((one) => !one.followUp && isGone(one)).map(({ pkg }) => pkg.directory);
    const updates = replan({ ...header, updates: standing }, new Set(dropped), saved);
    const rest = updates.filter(({ id }) => !saved.has(id));
    return { updates, event: { type: "plan", plan: toPlan({ updates: rest, habits: header.habits }), again: true } };
  }

  /** Undoes the saves of these updates, and of those after them. `saved` are the ones that stay. */
  private async unsave(ids: readonly number[]): Promise<{ unsaved: number[]; saved: Set<number> }> {
    const { undoing, files } = this;
    const updates = await this.undoableWith(ids);
    const unsaved = idsOf(updates);
    await unstageFor(undoing, updates);

    // In a file that was edited since, only the saved strings go back.
    const strings = withoutSavedStrings(undoing, updates);
    const reversals = [...(updates.length > 0 ? undoing.history.undoable : [])].flatMap(([file, writes]) => {
      const reversal = rewind(
        undoing.snapshots,
        file,
        lastWritesBy(writes, (id) => unsaved.includes(id)),
      );
      return reversal && reversal !== "edited" ? reversal : [];
    });
    const writersOf = (file: string): number[] =>
      unsaved.filter((id) => undoing.history.writesTo(file).some((write) => write.ids.includes(id)));
    for (const [, own] of groupBy(reversals, ({ file }) => writersOf(file).join())) {
      for (const { file } of own) strings.delete(file);
      await files.restore(
        writersOf(own[0]?.file ?? ""),
        own,
        (names) => `Took back what the run's steps wrote to ${names}.`,
      );
    }
    for (const [file, content] of strings) files.write(writersOf(file), new Map([[file, content]]));

    if (this.header.strategy !== "stepwise") await forgetServed(undoing, updates, this.updates);
    const saved = this.updates.filter((update) => update.isSaved && !updates.includes(update));
    return { unsaved, saved: new Set(idsOf(saved)) };
  }

  /** The saved updates of their batch and of those that wait for it, but for a batch that has gone too far to be undone. */
  private async undoableWith(ids: readonly number[]): Promise<UpdateView[]> {
    const given = this.updates.filter(({ id }) => ids.includes(id));
    if (!given.some(({ savedFiles, isSaved }) => savedFiles.length > 0 || isSaved)) return [];
    const batches = new Set(given.map(({ batch }) => batch));
    const undoable: UpdateView[] = [];
    for (const batch of new Set([...batches].flatMap((one) => [one, ...one.later]))) {
      const saved = batch.updates.filter((update) => update.isSaved || given.includes(update));
      const reasons = await Promise.all(saved.map((update) => reasonToKeep(this.undoing, update)));
      if (!reasons.some(Boolean)) undoable.push(...saved);
    }
    return undoable;
  }
}

/** The package whose saved but abandoned version this update cannot be published without, if there is one. */
function lackedBy(
  update: UpdateView,
  isGone: (update: Progress) => boolean,
  saved: ReadonlySet<number>,
): string | undefined {
  const isOut = update.goesAhead ? update.isHandedOver : update.mayBePublished;
  if (update.version === null || !isPublishable(update.pkg) || isOut) return undefined;
  const isAbandoned = ({ kind, target }: Change): boolean => {
    const release = update.releaseOf(target);
    if (!release || !isGone(release)) return false;
    // Under `--bump current` the version is on disk without any save.
    return saved.has(release.id) || (kind !== "moved" && release.first.version === release.pkg.version);
  };
  // A sibling's save may have written it already: a catalog entry that both use, or a pin on that sibling.
  const isWritten = (change: Change): boolean =>
    saved.has(update.id) || rangeEdits(update, change).some((one) => !isStillToWrite(one, update.pathOf));
  // A bare `workspace:` range is published as whatever version is on disk, however the rest is planned.
  const bare = update.first.changes.filter(({ kind }) => kind !== "moved");
  return (bare.find(isAbandoned) ?? update.changes.filter(isAbandoned).find(isWritten))?.package;
}
