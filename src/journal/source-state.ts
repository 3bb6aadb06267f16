import { hashOf } from "../files/hash";
import type { SourceEntry } from "./records";

/** What is known of the source in a workspace, or in a package outside one. Paths are relative to its directory. */
export interface SourceState {
  /** The snapshot that the next look is compared with. */
  readonly snapshot: string;
  /** Stands for the last change that was not a step's own output. The same value never comes back. */
  readonly revision: string;
  /** The same, for changes to manifests and lockfiles. */
  readonly installRevision: string;
  /** The same for a tarball, which also has to follow a hook that changes files every time. */
  readonly packRevision: string;
  /** Why the revision began, and during which task. */
  readonly cause: SourceEntry["cause"];
  readonly task: string | undefined;
  /** The position of the last record of an edit. */
  readonly editedAt: number;
  /** By task: the files that it has changed since then, although it is not meant to write the source. */
  readonly rewritten: ReadonlyMap<string | undefined, readonly string[]>;
  /** What steps wrote and no commit takes: a new file, or with a hash that content of a tracked one. */
  readonly leftovers: ReadonlyMap<string, string | undefined>;
  /** Changed files outside the packages that their commit takes. */
  readonly shared: ReadonlySet<string>;
  /** New files that may be the user's, or those of a step that was cut short. */
  readonly unclaimed: ReadonlySet<string>;
}

/** The state of a source after one more record about it. */
export function withSource(before: SourceState | undefined, entry: SourceEntry, order = 0): SourceState {
  const { snapshot, cause, task, affectsInstall, rewritten = [], unclaimed = [], claimed = [] } = entry;
  const kept = cause === "step" || cause === "again" ? before : undefined;
  const next = hashOf(`${before?.packRevision} ${snapshot}`);
  const isEdit = cause === "edit" || (cause === "during" && task === "test");
  const earlier = cause === "edit" || cause === "merge" ? undefined : before?.rewritten;
  const nowClaimed = new Set(claimed);
  return {
    snapshot,
    revision: kept?.revision ?? next,
    installRevision: before && (kept || !affectsInstall) ? before.installRevision : next,
    packRevision: before && cause === "step" ? before.packRevision : next,
    cause: kept?.cause ?? cause,
    task: kept ? kept.task : task,
    editedAt: isEdit ? order : (before?.editedAt ?? 0),
    rewritten: new Map(earlier).set(task, [...new Set([...(earlier?.get(task) ?? []), ...rewritten])]),
    leftovers: new Map([...(before?.leftovers ?? []), ...entry.left.map(({ path, hash }) => [path, hash] as const)]),
    shared: new Set([...(before?.shared ?? []), ...entry.shared]),
    unclaimed: new Set([...(before?.unclaimed ?? []), ...unclaimed].filter((path) => !nowClaimed.has(path))),
  };
}
