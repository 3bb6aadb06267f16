import { assertNoProblems } from "../checks/problems";
import { sameBranchProblems } from "../checks/updates/git";
import { hasDoubtfulTag, type PublicSource, publicSourceOf } from "../checks/updates/public-source";
import { assertVersionStands } from "../checks/updates/publish";
import { assertSameSource, type Observation } from "../checks/updates/same-source";
import type { Clearance, Ending, Repeat } from "../engine/workflow";
import { within } from "../files/paths";
import type { Key, TaskEntry, TaskName } from "../journal/records";
import { withSource } from "../journal/source-state";
import type { Snapshots } from "../snapshots/snapshots";
import { Watch } from "../snapshots/watch";
import type { TtyMode } from "../system/process";
import { notRepeatedNotice } from "../tasks/shared/version-builds";
import { TASK_NAMES, TASKS } from "../tasks/table";
import type { TaskView, Work } from "../tasks/task";
import { isNonEmpty, type NonEmpty } from "../text/lists";
import type { BatchView } from "../updates/batch-view";
import { idsOf } from "../updates/progress";
import type { UpdateView } from "../updates/update-view";
import { keyInputsOf } from "./key-inputs";
import { outdatedTasks } from "./outdated";
import { Repeats } from "./repeats";
import { type Recorder, SourceTracker } from "./tracker";

/** A task that may run, and how its files are watched. */
export interface Cleared extends Clearance {
  readonly watch?: Watch;
}

const KEY_RULES = TASK_NAMES.map((name) => [name, TASKS[name]] as const);

/** Holds each task against the source and the keys: what no longer counts is done again before it. */
export class Reviewer {
  private readonly tracker: SourceTracker;
  private readonly repeats = new Repeats();
  private readonly noticed = new Set<UpdateView>();

  constructor(
    private readonly snapshots: Snapshots,
    private readonly recorder: Recorder,
    private readonly ttyMode: TtyMode | undefined,
  ) {
    this.tracker = new SourceTracker(snapshots, recorder);
  }

  /** `isLast` says that no other member of the batch has this task after it. */
  async review(task: TaskView, work: Work<unknown>, isLast: boolean): Promise<Repeat | Cleared> {
    const { batch } = task;
    if (work.replacesSource) return { settle: () => this.tracker.recordMerge(task).then(() => ({})) };
    const open = work.needsCurrentWork ? openIn(batch) : [];
    const isWatched = work.writes !== undefined && (work.writes !== "saves" || batch.source !== undefined);
    const since = Date.now();
    const member = memberOf(work);
    const seen = open.length > 0 || isWatched ? await this.tracker.observe(task, member) : undefined;

    // A task that builds on no earlier work leaves a change for the next one to act on.
    let isRecorded = true;
    if (seen && isNonEmpty(open)) {
      const repeat = await this.holdAgainstKeys(task, open, seen);
      if (repeat) return repeat;
    } else if (seen) {
      const entry = this.tracker.recordOf(seen, false);
      isRecorded = !entry || work.writes === "saves";
      if (entry && isRecorded) this.tracker.record(entry, seen.snapshot);
    }
    const lost = await work.findLost?.();
    if (lost) return { batch: batch.position, ids: idsOf(work.updates), tasks: [lost, task.name], approved: false };
    if (TASKS[task.name].sends) await this.noticeVersionScripts(open);

    const key = TASKS[task.name].key?.(keyInputsOf(batch, batch.source));
    if (!seen || !work.writes) return { key };
    // No commit follows a merge.
    const isMerged = work.updates[0].isDone("checkout-merge") && work.writes !== "saves" && work.writes !== "nothing";
    const writes = isMerged ? "leftovers" : work.writes;
    const isRepeat = work.isRepeat ?? work.updates[0].task(task.name).serial !== undefined;
    const { updates, isAlwaysUndone, mayWrite } = work;
    const step = { task, writes, isRepeat, since, updates, isAlwaysUndone, mayWrite };
    const watch = new Watch(this.snapshots, seen.snapshot);

    const settle = async (ending: Ending): Promise<Pick<TaskEntry, "staged">> => {
      const only = ending === "done" && !isLast ? member : undefined;
      const look = await this.tracker.settle(step, watch, { ending, member: only, isRecorded });
      await work.afterwards?.();
      // What is staged during a test is the user's doing.
      const staged = writes === "nothing" ? [] : look.staged.map(({ path: _, ...change }) => change);
      return staged.length > 0 ? { staged } : {};
    };
    return { key, watch, settle, snapshot: seen.snapshot.id, writes, attempt: work.attempt };
  }

  /** Before the one question: a package may have been edited while later ones were built, or while it was open. */
  async reviewAll(batches: readonly BatchView[]): Promise<Repeat | Cleared> {
    for (const batch of batches) {
      const open = batch.isPartlyPublic || batch.active.length === 0 ? [] : openIn(batch);
      if (!isNonEmpty(open)) continue;
      const task = { name: "verify", phase: "build", updates: batch.updates, batch } as const;
      const again = { batch: batch.position, ids: [], tasks: [], approved: true };
      try {
        const seen = await this.tracker.observe(task, undefined);
        const repeat = await this.holdAgainstKeys(task, open, seen);
        if (repeat || seen.changed.length > 0) return repeat ?? again;
      } catch {
        // The batch's own task fails in the same way, and under the right name.
        return again;
      }
    }
    return {};
  }

  /** Before a pause or a stop, in which the user may edit: looks at all that the tasks of single members have changed. */
  async catchUp({ scope }: BatchView): Promise<void> {
    await this.tracker.endRow(scope);
  }

  /** A kill during a wait leaves no snapshot to recover from, so uncommitted work is put back before it. */
  async beforeWait(batch: BatchView): Promise<void> {
    if (this.tracker.mayHaveLostWork(batch.scope)) await this.catchUp(batch);
  }

  /** Records an edit only if the run goes on with it, so that one which is refused and undone leaves no trace. */
  private async holdAgainstKeys(
    task: TaskView,
    open: NonEmpty<UpdateView>,
    seen: Observation,
  ): Promise<Repeat | undefined> {
    const { batch } = task;
    if (seen.changed.length > 0) await assertSameCheckout(task, open);
    const entry = this.tracker.recordOf(seen, seen.changed.length > 0 && batch.hasBegun);
    const source = entry ? withSource(batch.source, entry) : batch.source;

    const keysOf = (name: TaskName): Key[] =>
      open
        .map((update) => (update.isDone(name) ? update.task(name).key : undefined))
        .filter((key) => key !== undefined);
    const outdated = outdatedTasks(KEY_RULES, keyInputsOf(batch, source), keysOf);
    const mayDiffer = outdated.length > 0 || entry || open.some(hasDoubtfulTag);
    const fixed = mayDiffer ? await this.publicSources(open, seen) : [];
    const repeat =
      source && outdated.length > 0 ? this.repeats.plan(task, open, { seen, source, outdated, fixed }) : undefined;

    if (entry) this.tracker.record(entry, seen.snapshot);
    if (!repeat && task.name === "verify" && task.phase === "build") this.repeats.noteVerified(batch);
    return repeat;
  }

  private async publicSources(updates: readonly UpdateView[], seen: Observation): Promise<PublicSource[]> {
    const sources: PublicSource[] = [];
    for (const update of updates) {
      const source = await publicSourceOf(update, this.ttyMode);
      if (!source) continue;
      await assertSameSource(source, seen);
      sources.push(source);
    }
    return sources;
  }

  private async noticeVersionScripts(updates: readonly UpdateView[]): Promise<void> {
    for (const update of updates.filter((one) => one.isDone("version") && !this.noticed.has(one))) {
      const notice = await notRepeatedNotice(update);
      if (notice === undefined) continue;
      this.noticed.add(update);
      this.recorder.notice(notice);
    }
  }
}

/** The updates of a batch whose source can still change. */
function openIn(batch: BatchView): UpdateView[] {
  if (batch.isUploadedAhead || batch.awaitsMerge) return [];
  const isFinished = (update: UpdateView): boolean =>
    !update.isActive ? update.isDone("push") : update.publish ? update.isDone("upload") : update.isPushed;
  return batch.inGit.filter((update) => update.isSaved && !isFinished(update));
}

/** The directory to look at alone. While there are questions, any time may pass between two members. */
function memberOf({ keepsToMember, updates: [{ target, options }] }: Work<unknown>): string | undefined {
  if (!keepsToMember || options.isAsking()) return undefined;
  return within(target.location.rootPath, target.location.path) || undefined;
}

/** Another branch or a stash is no fix, and nothing is built from it. */
async function assertSameCheckout({ batch, phase }: TaskView, updates: readonly UpdateView[]): Promise<void> {
  // Where other batches are built in the same files, this one's save may be taken back for now.
  const takesTurns = phase === "build" && batch.turns.length > 1;
  for (const update of updates) {
    assertNoProblems(await sameBranchProblems(update));
    if (!takesTurns) assertVersionStands(update);
  }
}
