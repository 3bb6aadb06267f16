import { resolve } from "node:path";
import { type StatePaths, statePaths } from "../journal/directory";
import type { Header } from "../journal/records";
import type { RunState } from "../journal/state";
import type { Package } from "../packages/package";
import type { Project } from "../packages/project";
import { type Batch, toBatches } from "../plan/batches";
import type { Update } from "../plan/update";
import { plainVersion } from "../plan/version";
import type { Place } from "../snapshots/place";
import { groupBy } from "../text/lists";
import { BatchView } from "./batch-view";
import { placeOf } from "./places";
import type { Target, Targets } from "./targets";
import type { UpdateView } from "./update-view";

/** What holds for every update of a run. */
export interface RunFlags extends Pick<Header, "strategy" | "policy" | "origins" | "named"> {
  readonly root: string;
  readonly paths: StatePaths;
  /** Where a file is that the plan names relative to the root. */
  readonly pathOf: (file: string) => string;
  readonly allowDirty: boolean;
  readonly checks: boolean;
  readonly resumed: boolean;
  /** Whether each step still asks, so that any time may pass between two. */
  readonly isAsking: () => boolean;
  readonly rehearsal: Rehearsal | undefined;
  /** These can be given at a resume too. */
  readonly tag: string | undefined;
  readonly pullRequest: boolean;
  readonly autoMerge: boolean;
  readonly runTests: boolean;
  /** Relative to the root. */
  readonly approvedUntrackedFiles: ReadonlySet<string>;
}

/** What a rehearsal does otherwise than a run. */
export interface Rehearsal {
  /** False for a package that is only there because another needs it. */
  isTested(id: number): boolean;
  /** The version under which a package is packed although the plan gives it none. */
  standInVersion(id: number): string | undefined;
  beforeSave(update: UpdateView): void;
  afterPack(update: UpdateView, files: ReadonlyMap<string, Buffer>): void;
}

type Given = Partial<
  Pick<RunFlags, "paths" | "pathOf" | "allowDirty" | "checks" | "resumed" | "isAsking" | "rehearsal">
>;

/** Joins the journal with the scan. Tasks and checks get its updates and batches, and never the whole. */
export class RunView {
  readonly options: RunFlags;
  readonly batches: readonly BatchView[];
  /** By id. */
  readonly updates: readonly UpdateView[];

  private readonly releases: ReadonlyMap<string, UpdateView>;
  private readonly places = new Map<string, Place>();
  private byScope: ReadonlyMap<string, readonly BatchView[]> | undefined;

  /** The flags of a resume have to be in `state` already. */
  constructor(
    readonly state: RunState,
    private readonly project: Project,
    readonly targets: Targets,
    given: Given = {},
  ) {
    const { header, tag, pullRequest, autoMerge, runTests, approvedUntrackedFiles } = state;
    const { strategy, policy, origins, named } = header;
    const { root } = project;
    this.options = {
      ...{ strategy, policy, origins, named, tag, pullRequest, autoMerge, runTests, approvedUntrackedFiles, root },
      paths: given.paths ?? statePaths(root),
      pathOf: given.pathOf ?? ((file) => resolve(root, file)),
      allowDirty: given.allowDirty || header.allowDirty,
      checks: given.checks !== false && header.checks,
      resumed: given.resumed ?? false,
      isAsking: given.isAsking ?? (() => false),
      rehearsal: given.rehearsal,
    };
    this.batches = batchesOf(header.updates, targets).map((batch, at) => new BatchView(this, at, batch));
    this.updates = this.batches.flatMap(({ updates }) => updates).sort((a, b) => a.id - b.id);
    this.releases = new Map(this.updates.flatMap((one) => (one.followUp ? [] : [[one.pkg.directory, one]])));
  }

  releaseOf(directory: string): UpdateView | undefined {
    return this.releases.get(directory);
  }

  versionOf(directory: string): string {
    const release = this.releaseOf(directory);
    const stands = release && (release.isActive || release.isSaved);
    // The manifest of an origin that a bot has released may hold a placeholder.
    const origin = release ? undefined : this.options.origins.find((one) => one.directory === directory);
    return plainVersion(
      (stands ? release.version : null) ?? (origin ?? this.targets.of({ directory }).pkg).version ?? "",
    );
  }

  batchesIn(scope: string): readonly BatchView[] {
    this.byScope ??= groupBy(this.batches, (batch) => batch.scope);
    return this.byScope.get(scope) ?? [];
  }

  placeOf(target: Target): Place {
    const isPlanned = ({ directory }: Package): boolean => this.updates.some(({ pkg }) => pkg.directory === directory);
    const place = this.places.get(target.scope) ?? placeOf(target, this.project, isPlanned);
    this.places.set(target.scope, place);
    return place;
  }
}

export function batchesOf(updates: readonly Update[], targets: Targets): Batch[] {
  return toBatches(updates, ({ pkg }) => targets.of(pkg).pkg.workspace?.directory);
}
