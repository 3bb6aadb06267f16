import { resolve } from "node:path";
import type { Subject } from "../engine/events";
import type { StatePaths } from "../journal/directory";
import type { RunState } from "../journal/state";
import type { Managers } from "../managers/managers";
import type { Release } from "../managers/release";
import type { Project } from "../packages/project";
import type { Batch } from "../plan/batches";
import type { FullPlan, Update } from "../plan/update";
import { plainVersion } from "../plan/version";
import type { Overlay } from "../registry/overlay/overlay";
import type { Registry } from "../registry/registry";
import type { Host, TtyMode } from "../system/process";
import type { Variables } from "../system/shell";
import type { Forges } from "./delivery/forges";
import type { Targets } from "./targets";

/** A plan, with what it was made from. */
export interface Prepared {
  readonly project: Project;
  readonly plan: FullPlan;
  /** The directories of the origins that were named, as opposed to found by `--changed`. */
  readonly named: readonly string[];
  /** The directories of the packages that are ignored or excluded. */
  readonly ignored: readonly string[];
}

/** What the wiring reads to make each step's input. No step sees it, and it can neither ask nor write the journal. */
export interface RunContext {
  readonly project: Project;
  readonly state: RunState;
  readonly batches: readonly Batch[];
  readonly targets: Targets;
  readonly paths: StatePaths;
  /** Where a file is that the plan names relative to the root. */
  readonly pathOf: (file: string) => string;
  readonly host: Host;
  readonly ttyMode: TtyMode | undefined;
  readonly managers: Managers;
  readonly registry: Registry;
  readonly forges: Forges;
  /** Started at its first use. */
  readonly overlay: () => Promise<Overlay>;
  /** Whether each step still asks, so that any time may pass between two. */
  readonly isAsking: () => boolean;
  readonly resumed: boolean;
  readonly allowDirty: boolean;
  readonly checks: boolean;
}

export type NonEmpty<T> = readonly [T, ...T[]];

export function isNonEmpty<T>(items: readonly T[]): items is NonEmpty<T> {
  return items.length > 0;
}

export function inRoot(root: string): (file: string) => string {
  return (file) => resolve(root, file);
}

/** Whether the user named it as an origin, so that its uncommitted changes are the release. */
export function isNamed({ header }: RunState, update: Update): boolean {
  return update.origin && header.named.includes(update.pkg.directory);
}

export function subjectOf({ pkg, followUp }: Update): Subject {
  return { directory: pkg.directory, name: pkg.name, followUp };
}

/** Whether `together` uploads it ahead, under the pending dist-tag. */
export function isHeldBack({ header }: RunState, id: number): boolean {
  return header.heldBack.includes(id);
}

export function releaseOf({ pkg, version }: Update): Release {
  return { name: pkg.name ?? "", version: plainVersion(version ?? "") };
}

/** The version that a package has once its update is saved, or else the one that it has now. */
export function plannedVersion({ state, targets }: RunContext, directory: string): string {
  const first = state.header.updates[state.releaseOf(directory) ?? -1];
  const stands = first && (state.active(first.id) || state.isSaved(first.id));
  // The manifest of an origin that a bot has released may hold a placeholder.
  const pkg =
    state.header.origins.find((origin) => origin.directory === directory && !first) ?? targets.of({ directory }).pkg;
  return plainVersion((stands ? state.latest(first).version : null) ?? pkg.version ?? "");
}

/** An update without a version of its own, such as a follow-up, has the one in its manifest. */
export function variablesOf(run: RunContext, { pkg, version }: Pick<Update, "pkg" | "version">): Variables {
  const previousVersion = version === null ? plannedVersion(run, pkg.directory) : plainVersion(pkg.version ?? "");
  return {
    name: pkg.name ?? "",
    version: version === null ? previousVersion : plainVersion(version),
    previousVersion,
    directory: run.targets.of(pkg).location.path,
  };
}

export function batchOf({ batches }: RunContext, { batch }: { readonly batch: number }): readonly number[] {
  return batches[batch]?.ids ?? [];
}

/** The batches that one waits for, at any distance, in their order. */
export function batchesBefore({ batches }: RunContext, batch: number): Batch[] {
  const positions = new Set(batches[batch]?.after);
  for (const at of positions) for (const earlier of batches[at]?.after ?? []) positions.add(earlier);
  return batches.filter((_, at) => positions.has(at));
}

/** The updates of every batch in that workspace or package, by batch and in order. */
export function batchesIn({ batches, state, targets }: RunContext, scope: string): (readonly number[])[] {
  const isThere = ([id = -1]: readonly number[]): boolean => {
    const update = state.header.updates[id];
    return update !== undefined && targets.of(update.pkg).scope === scope;
  };
  return batches.map(({ ids }) => ids).filter(isThere);
}
