import type { Project } from "../packages/project";
import type { Identity } from "../plan/relations";
import type { Update } from "../plan/update";
import { plainVersion } from "../plan/version";
import type { Registry } from "../tools/registry";
import type { Variables } from "../tools/shell";
import type { StatePaths } from "./journal/directory";
import type { Journal } from "./journal/journal";
import type { Progress } from "./journal/progress";
import { type Place, variablesOf } from "./places";
import type { Session } from "./session";

/** Everything that the checks and the steps of a run work with. */
export interface Run {
  readonly session: Session;
  readonly project: Project;
  readonly paths: StatePaths;
  readonly journal: Journal;
  readonly progress: Progress;
  readonly registry: Registry;
  readonly placeOf: (pkg: Pick<Identity, "directory">) => Place;
  /** The names of all scanned packages. */
  readonly family: ReadonlySet<string | null>;
  readonly resumed: boolean;
  readonly tag: string | undefined;
  readonly allowDirty: boolean;
  readonly checks: boolean;
  /** The untracked files that may be released, relative to the root. */
  readonly accepted: Set<string>;
  /** By update: the wait for the registry to show what was published. None of them rejects. */
  readonly confirmations: Map<number, Promise<void>>;
  /** `name@range` for each range that the registry is known to meet. */
  readonly met: Set<string>;
  /** Given up once the registry refuses it, as it has then expired. */
  otp: string | undefined;
}

export type Some<T> = readonly [T, ...T[]];

export function isSome<T>(items: readonly T[]): items is Some<T> {
  return items.length > 0;
}

export function activeOf({ progress }: Run, ids: readonly number[]): Update[] {
  return ids.flatMap((id) => progress.active(id) ?? []);
}

/** The version that a package has once its update is saved, or else the one that it has now. */
export function plannedVersion({ progress, placeOf }: Run, directory: string): string {
  const id = progress.releaseOf(directory);
  const first = id === undefined ? undefined : progress.header.updates[id];
  const stands = first && (progress.active(first.id) || progress.isSaved(first.id));
  return plainVersion((stands ? progress.latest(first).version : null) ?? placeOf({ directory }).pkg.version ?? "");
}

export function variablesIn(run: Run, update: Update): Variables {
  return variablesOf(update, run.placeOf(update.pkg).pkg.path, plannedVersion(run, update.pkg.directory));
}
