import { posix } from "node:path";
import type { Observation } from "../checks/updates/same-source";
import { CONFIG_FILE } from "../config/read";
import type { Ending } from "../engine/workflow";
import type { Entry, SourceEntry } from "../journal/records";
import type { SourceState } from "../journal/source-state";
import { titleOf } from "../packages/package";
import { isAbove, type Place } from "../snapshots/place";
import { protectWork } from "../snapshots/protection";
import { compareSnapshots, headFor, type Snapshot, uncommittedIn } from "../snapshots/snapshot";
import type { Snapshots } from "../snapshots/snapshots";
import { Watch, type WatchResult } from "../snapshots/watch";
import { TASKS } from "../tasks/table";
import { subjectOf, type TaskView } from "../tasks/task";
import { idsOf } from "../updates/progress";
import { isInSource, type Stepped, scriptRecords, sourceRecord, stepRecord } from "./step-records";

/** Where the run's records and notices go. */
export interface Recorder {
  add(entry: Entry): void;
  notice(message: string): void;
}

/** A task after which only its own member was looked at. What has changed in the others since is that task's too. */
interface HalfSeen {
  readonly step: Stepped;
  readonly snapshot: Snapshot;
  readonly isRecorded: boolean;
  readonly at: number;
}

/**
 * A look at a whole workspace costs time for each member. So for this long after one, times the number of members, a
 * task of one member gets a look at its directory alone. Steps that do real work take longer than that.
 */
const NARROW_MS_PER_MEMBER = 5;

/** Looks at a workspace before and after each task, and so tells a task's own output from any other change. */
export class SourceTracker {
  /** By workspace: the newest snapshot that has the same source as the one which the journal names. */
  private readonly known = new Map<string, { readonly id: string; readonly snapshot: Snapshot | undefined }>();
  /** By workspace: the last look, if it was for a task that is about one member. */
  private readonly rows = new Map<string, { readonly task: TaskView; readonly snapshot: Snapshot }>();
  private readonly partial = new Map<string, HalfSeen>();
  /** By workspace: when all of it was last looked at. */
  private readonly seenWhole = new Map<string, number>();

  constructor(
    private readonly snapshots: Snapshots,
    private readonly recorder: Recorder,
  ) {}

  /** With `member`, a task that follows the same task of another member looks at its own directory alone. */
  async observe(task: TaskView, member: string | undefined): Promise<Observation> {
    const { batch } = task;
    const { scope, place } = batch;
    const row = this.rows.get(scope);
    const only = row?.task.name === task.name && row.task.batch === batch ? this.narrowed(task, member) : undefined;

    const partial = this.partial.get(scope);
    const snapshot = partial
      ? await this.finish(partial, only)
      : await this.snapshots.take(place, only ? row?.snapshot : undefined, only);
    if (!only) this.seenWhole.set(scope, performance.now());
    if (member) this.rows.set(scope, { task, snapshot });
    else this.rows.delete(scope);

    const { source } = batch;
    if (!source) return { snapshot, changed: [], isFirst: true };
    const changed = await this.changedSince(this.knownIn(scope, source), snapshot, source);
    if (changed.length === 0) this.known.set(scope, { id: source.snapshot, snapshot });
    return { snapshot, changed, isFirst: false };
  }

  /** The record of what was observed, if that is news. With `takesRootFiles`, changes to the root's tracked files are committed. */
  recordOf({ snapshot, changed, isFirst }: Observation, takesRootFiles: boolean): SourceEntry | undefined {
    if (!isFirst && changed.length === 0) return undefined;
    const isShared = (path: string): boolean =>
      takesRootFiles && snapshot.place.ownerOf(path) === "" && !uncommittedIn(snapshot, path)?.untracked;
    return sourceRecord(snapshot, changed, {
      cause: isFirst ? "first" : "edit",
      left: [],
      shared: changed.filter(isShared),
    });
  }

  record(entry: SourceEntry, snapshot: Snapshot): void {
    this.recorder.add(entry);
    this.known.set(entry.scope, { id: entry.snapshot, snapshot });
  }

  /** What a pull request has become is built anew, even with the same files, as a build may record its commit. */
  async recordMerge(task: TaskView): Promise<void> {
    const { snapshot, changed } = await this.observe(task, undefined);
    this.record(sourceRecord(snapshot, changed, { cause: "merge", left: [], shared: [] }), snapshot);
  }

  /**
   * Deals with what a task did, and gives its changes to git's index. `isRecorded` is false where the source had changed
   * before the task, and a later task is to find that. With `member`, the rest of the workspace is looked at later.
   */
  async settle(
    step: Stepped,
    watch: Watch,
    how: { readonly ending: Ending; readonly member: string | undefined; readonly isRecorded: boolean },
  ): Promise<WatchResult> {
    const { task, writes, updates, mayWrite } = step;
    const { scope, files, source } = task.batch;
    const [{ ending }, member] = [how, this.narrowed(task, how.member)];
    let look = await watch.look(member);
    const protection = {
      watch,
      history: files,
      task: task.name,
      ids: idsOf(updates),
      planned: task.batch.everyUpdate,
      writes,
      title: titleOf(subjectOf(updates)),
      step: `its ${TASKS[task.name].shownAs} step`,
      notice: (message: string) => this.recorder.notice(message),
    };
    if (writes !== "saves" && (await protectWork(protection, look)).length > 0) look = await watch.look(member);
    if (!member) this.seenWhole.set(scope, performance.now());

    const { snapshot } = look;
    const changes = look.changes.filter((change) => !mayWrite || mayWrite(change.path) || !isInSource(source, change));
    const isRecorded = how.isRecorded && changes.length === look.changes.length;
    const entry = isRecorded ? stepRecord(step, look, ending) : undefined;
    for (const written of scriptRecords(step, { ...look, changes }, entry, ending)) this.recorder.add(written);
    if (entry) this.record(entry, snapshot);
    else if (isRecorded && source) this.follow(watch.before, snapshot, source);

    if (ending !== "done") this.rows.delete(scope);
    if (this.rows.has(scope)) this.rows.set(scope, { task, snapshot });
    if (member) this.partial.set(scope, { step, snapshot, isRecorded, at: performance.now() });
    else this.partial.delete(scope);
    return look;
  }

  /** The next look is at the whole workspace, and what it finds is no task's doing. */
  async endRow(scope: string): Promise<void> {
    const partial = this.partial.get(scope);
    if (partial) await this.finish(partial, undefined);
    this.rows.delete(scope);
  }

  /** Whether a task of one member may have discarded uncommitted work elsewhere, which no look has covered since. */
  mayHaveLostWork(scope: string): boolean {
    const parts = this.partial.get(scope)?.snapshot.parts.values() ?? [];
    return [...parts].some(({ uncommitted }) => uncommitted.size > 0);
  }

  private narrowed({ batch }: TaskView, member: string | undefined): string | undefined {
    return isRecent(this.seenWhole.get(batch.scope), batch.place) ? member : undefined;
  }

  private async finish({ step, snapshot, isRecorded, at }: HalfSeen, member: string | undefined): Promise<Snapshot> {
    const watch = new Watch(this.snapshots, snapshot);
    // No commit follows a publish, so a change to the member that is published next is not passed over as a leftover.
    // Nor is one that may have been made during a wait.
    const isEdit = (step.writes === "leftovers" && member !== undefined) || !isRecent(at, snapshot.place);
    return (await this.settle(step, watch, { ending: "done", member, isRecorded: isRecorded && !isEdit })).snapshot;
  }

  /** The source is the same. Where commits around the workspace count, the run's own must not be taken for an edit. */
  private follow(before: Snapshot, snapshot: Snapshot, source: SourceState): void {
    const { directory, readsAround } = snapshot.place.layout;
    if (readsAround && headFor(before, "") !== headFor(snapshot, ""))
      this.record(sourceRecord(snapshot, [], { cause: "step", left: [], shared: [] }), snapshot);
    else this.known.set(directory, { id: source.snapshot, snapshot });
  }

  private knownIn(scope: string, source: SourceState): Snapshot | undefined {
    const known = this.known.get(scope);
    return known?.id === source.snapshot ? known.snapshot : this.snapshots.load(source.snapshot);
  }

  /** Of the files around a workspace only commits count, as work in progress there is mostly none of the release's. */
  private async changedSince(known: Snapshot | undefined, now: Snapshot, source: SourceState): Promise<string[]> {
    const before = known ?? { ...now, parts: new Map() };
    const changed = compareSnapshots(before, now).flatMap((one) => (isInSource(source, one) ? one.path : []));
    if (!now.place.layout.readsAround) return changed;
    const committed = (await this.snapshots.committedBetween(before, now)) ?? ["../"];
    return [...changed, ...[...committed].filter((path) => isAbove(path) && posix.basename(path) !== CONFIG_FILE)];
  }
}

function isRecent(time: number | undefined, { layout }: Place): boolean {
  return time !== undefined && performance.now() - time < layout.members.length * NARROW_MS_PER_MEMBER;
}
