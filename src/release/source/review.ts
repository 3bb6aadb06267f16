import { assertNoProblems } from "../../checks/problems";
import type { Review, Task } from "../../engine/workflow";
import type { Entry, TaskName } from "../../journal/records";
import { withSource } from "../../journal/state";
import { installFiles } from "../../managers/install";
import type { Update } from "../../plan/update";
import { sameBranchProblems } from "../checking/git";
import { assertVersionStands } from "../checking/publish";
import { batchesIn, batchOf, isHeldBack, type NonEmpty, type RunContext } from "../context";
import { isUnderReview } from "../delivery/delivery";
import { takeBackKilledPacking } from "../packing/attempt";
import { notRepeatedNotice } from "../version-scripts/built";
import type { StepKind } from "./classify";
import { backUpUncommitted, recordOutputs } from "./outputs";
import { hasDoubtfulTag, type PublicSource, publicSourceOf } from "./pushed";
import { Redos, takesTurns } from "./redo";
import { assertSameSource } from "./same-source";
import { within } from "./scope";
import { BUILD_TASKS, revisionFor, stalenessOf } from "./stale";
import { type Observation, SourceWatch } from "./watch";

const SENDS_OUT: readonly TaskName[] = ["draft", "commit", "custom-git", "push", "upload"];

/** Holds each task against the source: what ran on other files than those that are there now is done again. */
export class Reviewer {
  readonly watch: SourceWatch;
  private readonly redos: Redos;
  /** By scope. The first look at one comes before this process packs anything there. */
  private readonly recovered = new Set<string>();
  private readonly noticed = new Set<number>();

  constructor(private readonly run: RunContext) {
    this.watch = new SourceWatch(run);
    this.redos = new Redos(run);
  }

  /** `kind` says what to make of the changes that the task itself makes; a task without one makes none. */
  async review(task: Task, updates: NonEmpty<Update>, kind?: StepKind): Promise<Review> {
    const { run, watch } = this;
    const { state } = run;
    await this.recoverOnce(updates[0]);
    const open = this.openIn(task);
    if (open.length === 0) return this.watchOnly(task, updates, kind);
    const batch = batchOf(run, task);
    const afterKill = batch.some((id) =>
      (["install", "relock", "version", ...BUILD_TASKS] as const).some(
        (name) => state.task(id, name).status === "started",
      ),
    );
    const seen = await watch.observe(watch.scopeOf(run.targets.of(updates[0].pkg)), afterKill);
    if (seen.changed.length > 0) await this.assertSameCheckout(task, open);

    const known = state.sourceOf(seen.scope.label);
    const hasBegun = batch.some((id) =>
      (["install", "version", ...BUILD_TASKS, "commit"] as const).some((name) => state.task(id, name).wasStarted),
    );
    const record = watch.recordOf(seen, hasBegun);
    const source = record ? withSource(known, record) : known;
    const records = record ? [record] : [];
    const stale = source && stalenessOf(run, task, open, source);
    const mayDiffer = stale || record || open.some((update) => hasDoubtfulTag(run, update));
    const fixed = mayDiffer ? await this.publicSources(open, seen) : [];
    const redo = source && stale && this.redos.plan(task, open, { seen, source, stale, fixed });
    if (redo) return { ...redo, records: [...records, ...redo.records] };
    if (task.name === "verify" && task.phase === "build") this.redos.noteVerified(task);
    const ranOn = source && revisionFor(task.name, source);
    const notices = SENDS_OUT.includes(task.name) ? await this.versionNotices(open) : [];
    return { records, notices, ranOn, afterwards: this.afterwards(task, updates, seen, kind) };
  }

  /** For a task that depends on no earlier work. A change that it finds is left for the next task to act on. */
  async watchOnly(task: Task, updates: NonEmpty<Update>, kind?: StepKind): Promise<Review> {
    const target = this.run.targets.of(updates[0].pkg);
    await this.recoverOnce(updates[0]);
    if (!this.run.state.sourceOf(target.scope)) return { records: [] };
    const seen = await this.watch.observe(this.watch.scopeOf(target));
    const record = this.watch.recordOf(seen, false);
    if (record && kind !== "files") return { records: [] };
    return { records: record ? [record] : [], afterwards: this.afterwards(task, updates, seen, kind) };
  }

  /** What a pull request has become is built anew, even with the same files, as a build may record its commit. */
  beforeLanding({ pkg }: Update): Review {
    const scope = this.watch.scopeOf(this.run.targets.of(pkg));
    return { records: [], afterwards: async () => [await this.watch.afterMerge(scope)] };
  }

  /** The updates of the task's batch whose source can still change. */
  openIn(task: Task): Update[] {
    const { state } = this.run;
    const ids = batchOf(this.run, task);
    if (ids.some((id) => isHeldBack(state, id) && state.mayBePublished(id))) return [];
    const first = state.header.updates[ids[0] ?? -1];
    if (first && isUnderReview(this.run, this.run.targets.of(first.pkg).scope)) return [];
    const isFinished = ({ id, publish }: Update): boolean =>
      publish ? state.isDone(id, "upload") : state.isPushed(id);
    return state
      .committedAmong(ids)
      .filter(
        (update) =>
          state.isSaved(update.id) &&
          (state.active(update.id) ? !isFinished(update) : !state.isDone(update.id, "push")),
      );
  }

  /** What killed packing scripts have left must not be taken for an edit. */
  private async recoverOnce({ pkg }: Update): Promise<void> {
    const { run, watch, recovered } = this;
    const target = run.targets.of(pkg);
    if (!run.resumed || recovered.has(target.scope)) return;
    await takeBackKilledPacking(run, target.scope, () => watch.read(watch.scopeOf(target)));
    recovered.add(target.scope);
  }

  private async versionNotices(updates: readonly Update[]): Promise<string[]> {
    const notices: string[] = [];
    for (const update of updates.filter(({ id }) => !this.noticed.has(id))) {
      const notice = await notRepeatedNotice(this.run, update);
      if (notice === undefined) continue;
      this.noticed.add(update.id);
      notices.push(notice);
    }
    return notices;
  }

  /** Another branch or a stash is no fix, and nothing is built from it. */
  private async assertSameCheckout(task: Task, updates: readonly Update[]): Promise<void> {
    for (const update of updates) {
      assertNoProblems(await sameBranchProblems(this.run, update));
      if (!takesTurns(this.run, task, update)) assertVersionStands(this.run, update);
    }
  }

  private async publicSources(updates: readonly Update[], seen: Observation): Promise<PublicSource[]> {
    const sources: PublicSource[] = [];
    for (const update of updates) {
      const source = await publicSourceOf(this.run, update);
      if (!source) continue;
      await assertSameSource(this.run, source, seen);
      sources.push(source);
    }
    return sources;
  }

  private afterwards(
    task: Task,
    updates: NonEmpty<Update>,
    seen: Observation,
    given: StepKind | undefined,
  ): Review["afterwards"] {
    if (given === undefined) return undefined;
    const { run } = this;
    // No commit follows a merge.
    const isMerged = run.state.isDone(updates[0].id, "land");
    const kind = isMerged && given !== "files" ? "publish" : given;
    const relative = (path: string): string => within(seen.scope.path, path);
    const directoriesOf = (ids: readonly number[]): Set<string> =>
      new Set(run.state.committedAmong(ids).map(({ pkg }) => relative(run.targets.of(pkg).location.path)));
    const members = directoriesOf(batchOf(run, task));
    const planned = directoriesOf(batchesIn(run, seen.scope.label).flat());
    const cause = run.state.sourceOf(seen.scope.label)?.cause;
    const isSecondRound =
      (cause === "hook" || cause === "packing") &&
      [task.name, "draft" as const].some((name) => run.state.task(updates[0].id, name).output !== undefined);
    const written = installFiles(run.targets.of(updates[0].pkg).location).filter(({ commit }) => commit === "always");
    const required = new Set(written.map(({ path }) => relative(path)));
    // The version scripts keep their own record, under every strategy.
    const isUndoable =
      task.phase === "build" && !isMerged && task.name !== "version" && kind !== "files" && seen.source.inGit;
    if (isUndoable) backUpUncommitted(run, seen);
    return async (): Promise<Entry[]> => {
      const result = await this.watch.afterStep(seen, { kind, members, planned, required, isSecondRound });
      if (!result) return [];
      return [...(isUndoable ? await recordOutputs(run, task.ids, seen, result.changed) : []), result.entry];
    };
  }
}
