import type { DependencyField } from "../packages/manifest";
import type { Policy } from "./cascade";
import type { Habits, Ships } from "./habit";
import type { Identity } from "./relations";

/** The location of a string: a file, given relative to the root, and a path of keys. */
export interface Location {
  readonly file: string;
  readonly path: readonly string[];
}

/** What an update does about one of its relations. */
export interface Change {
  readonly kind: "moved" | "republished" | "carried";
  readonly field: DependencyField;
  readonly key: string;
  /** The name and the directory of the package that the range is on. */
  readonly package: string;
  readonly target: string;
  /** Equal unless the kind is `moved`. */
  readonly from: string;
  readonly to: string;
  readonly linked: boolean;
  readonly peerRule: boolean;
  /** The catalog entry, when the range is not in the manifest. */
  readonly catalog?: Location | undefined;
  /** The overrides that move with it. */
  readonly overrides: readonly Location[];
}

/** What happens to one package. Plain data, as the journal stores it. */
export interface Update {
  /** Its position in the plan as first made. Planning again never changes it. */
  readonly id: number;
  readonly pkg: Identity;
  readonly wave: number;
  readonly origin: boolean;
  readonly followUp: boolean;
  /** Whether its dependents follow it. */
  readonly cascades: boolean;
  /** Whether this run publishes it. */
  readonly publish: boolean;
  /** A bot chooses its version, so that `version` is not written, and is only expected until the release is out. */
  readonly byBot?: boolean | undefined;
  /** The `version` field as it will be written. */
  readonly version: string | null;
  readonly changes: readonly Change[];
  /** Only for an update of the lockfile alone: the packages whose old copies it moves. */
  readonly refreshes?: readonly Pick<Change, "package" | "target">[] | undefined;
  /** The updates that come first. */
  readonly after: readonly number[];
  /** Those of them that must be finished before this one is even saved, even within one workspace. */
  readonly apartFrom: readonly number[];
}

export interface Held {
  readonly directory: string;
  readonly field: string;
  readonly key: string;
  readonly range: string;
  readonly reason: string;
}

/** All that it takes to run a plan, and to make it again without some package. */
export interface ReplanInput {
  readonly updates: readonly Update[];
  readonly origins: readonly Identity[];
  readonly policy: Policy;
}

export interface FullPlan extends ReplanInput {
  readonly held: readonly Held[];
  /** These three are read from git, after the planning. All are by directory. */
  readonly habits?: Habits | undefined;
  readonly ships?: Readonly<Record<string, Ships>> | undefined;
  /** Of the commits that `ships` counts. */
  readonly subjects?: Readonly<Record<string, readonly string[]>> | undefined;
  /** Printed with the plan, whereas warnings go to standard error. */
  readonly notes: readonly string[];
  readonly warnings: readonly string[];
}
