import type { FileHistory } from "../journal/file-history";
import type { TaskName } from "../journal/records";
import type { SourceState } from "../journal/source-state";
import type { Batch } from "../plan/batches";
import type { Update } from "../plan/update";
import type { Place } from "../snapshots/place";
import type { Variables } from "../system/shell";
import type { RunView } from "./run-view";
import { type Target, wantsRequest } from "./targets";
import { UpdateView } from "./update-view";

/** Updates that go through the steps together, in one workspace or one package outside any. */
export class BatchView {
  /** In the plan's order, those that were left out included. */
  readonly updates: readonly UpdateView[];
  private readonly someone: Update["pkg"];
  private hasRequestSetting: boolean | undefined;

  constructor(
    private readonly run: RunView,
    readonly position: number,
    readonly planned: Batch,
  ) {
    this.updates = planned.ids
      .flatMap((id) => run.state.header.updates[id] ?? [])
      .map((one) => new UpdateView(run, one, this));
    const [first] = this.updates;
    if (!first) throw new Error("A batch has no update.");
    this.someone = first.pkg;
  }

  get active(): UpdateView[] {
    return this.updates.filter(({ isActive }) => isActive);
  }

  get inGit(): UpdateView[] {
    return this.updates.filter(({ goesThroughGit }) => goesThroughGit);
  }

  /** The directory of its workspace, else of its package, as the plan names it. */
  get scope(): string {
    return this.run.targets.of(this.someone).scope;
  }

  get place(): Place {
    return this.run.placeOf(this.run.targets.of(this.someone));
  }

  /** Nothing before the first look at its files. */
  get source(): SourceState | undefined {
    return this.run.state.sources.get(this.scope);
  }

  get files(): FileHistory {
    return this.run.state.files;
  }

  /** Whether it has got past its save and the wait that follows. */
  get hasBegun(): boolean {
    const isWork = (name: TaskName): boolean => !["save", "switch-for-build", "poll"].includes(name);
    return this.updates.some(({ taskNames }) => taskNames.some(isWork));
  }

  /** All batches in the same files, in their order. This one is among them. */
  get turns(): readonly BatchView[] {
    return this.run.batchesIn(this.scope);
  }

  /** The updates of those batches. */
  get workspaceUpdates(): UpdateView[] {
    return this.turns.flatMap(({ updates }) => updates);
  }

  /** The batches that it waits for, at any distance, in their order. */
  get earlier(): BatchView[] {
    const { batches } = this.run;
    const positions = new Set(this.planned.after);
    for (const at of positions) for (const other of batches[at]?.planned.after ?? []) positions.add(other);
    return batches.filter((_, at) => positions.has(at));
  }

  /** The batches that wait for it, likewise. */
  get later(): BatchView[] {
    const reached = new Set([this.position]);
    for (const { position, planned } of this.run.batches)
      if (planned.after.some((at) => reached.has(at))) reached.add(position);
    return this.run.batches.filter(({ position }) => position !== this.position && reached.has(position));
  }

  /** Every update of the run, by id: for what spans batches, such as a tag that two of them share. */
  get everyUpdate(): readonly UpdateView[] {
    return this.run.updates;
  }

  get isPartlyPublic(): boolean {
    return this.updates.some(({ mayBePublished, isPushed }) => mayBePublished || isPushed);
  }

  /** Whether any of it has been uploaded ahead. From then on only its lockfile may change. */
  get isUploadedAhead(): boolean {
    return this.updates.some(({ goesAhead, mayBePublished }) => goesAhead && mayBePublished);
  }

  get wantsRequest(): boolean {
    this.hasRequestSetting ??= this.updates.some(({ target }) => wantsRequest(target, false));
    return this.hasRequestSetting || this.run.state.pullRequest;
  }

  /** Whether a pull request from its workspace is open, or merged and not checked out yet. */
  get awaitsMerge(): boolean {
    return this.workspaceUpdates.some((one) => one.request && !one.isDone("checkout-merge") && one.goesThroughGit);
  }

  /** For a command that runs in a package as it is. */
  variablesOf({ pkg, location }: Target): Variables {
    const version = this.run.versionOf(pkg.directory);
    return { name: pkg.name ?? "", version, previousVersion: version, directory: location.path };
  }
}
