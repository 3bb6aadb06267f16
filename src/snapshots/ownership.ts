// The rules for whose change a file's is, and for whether the release commit takes it.
import { join, posix } from "node:path";
import type { SourceEntry, Writes } from "../journal/records";
import type { SourceState } from "../journal/source-state";
import { MANIFEST_FILE } from "../packages/manifest";
import { hashIn, hashOfFile } from "./entries";
import type { FileDifference } from "./snapshot";

/** All that the rules need to know of a task that has run. Paths are relative to its workspace. */
export interface StepFacts {
  readonly writes: Writes;
  /** Those within the source. A new untracked file has `was: "absent"`, and is not listed if it was a leftover before. */
  readonly changes: readonly Pick<FileDifference, "path" | "owner" | "after" | "was" | "is">[];
  /** Whether the task is being done again. */
  readonly isRepeat: boolean;
  /** The files that this task has changed before, since the last edit. */
  readonly rewritten: ReadonlySet<string>;
  /** The directories of the batch's packages, and of all the run's packages in the workspace. */
  readonly members: ReadonlySet<string>;
  readonly planned: ReadonlySet<string>;
  /** New files that are committed wherever they are. */
  readonly required: ReadonlySet<string>;
  /** Whether git tracks files in this directory. */
  hasTrackedFiles(directory: string): boolean;
  looksSecret(path: string): boolean;
  /** Whether the file would be in a tarball, or be built into one. */
  ships(path: string): boolean;
  /** Whether the run has written the file before, so that its uncommitted changes are not the user's. */
  wasWritten(path: string): boolean;
}

export interface StepVerdict extends Pick<SourceEntry, "left" | "shared"> {
  /** After `step` all work still counts, after `during` it is repeated, and after `again` only the packing is. */
  readonly cause: "step" | "during" | "again";
  /** The changes to the source that the task was not meant to make. */
  readonly rewritten: readonly string[];
}

/** Stands for the content of a leftover that a step has removed. */
const REMOVED = "removed";

export function judgeStep(facts: StepFacts): StepVerdict {
  const { changes, members, planned } = facts;
  // A script that rewrites a committed manifest does so for the tarball alone.
  const isForTarball = facts.writes === "after-commit" && changes.some(({ path }) => isManifestPath(path));
  const isAgain = hasWrittenTheSame(facts);
  const writes = isForTarball || (facts.writes === "after-commit" && isAgain) ? "leftovers" : facts.writes;

  const isNew = ({ was, is }: Changed): boolean => was === "absent" && is === "untracked";
  const isTaken = ({ path, owner }: Changed): boolean => {
    if (facts.required.has(path)) return true;
    if (writes === "leftovers") return false;
    const directory = topDirectoryOf(owner, path);
    if (directory === undefined || !facts.hasTrackedFiles(directory) || facts.looksSecret(path)) return false;
    // A hook stages what it wants committed. But a file that will be packed may be the user's, and belongs in the tag.
    return writes !== "commit" || (!isAgain && facts.ships(path));
  };
  const newLeftovers = new Set(changes.filter((change) => isNew(change) && !isTaken(change)));
  const rest = changes.filter((change) => !newLeftovers.has(change));

  // Work in progress beside the release is none of a step's making.
  const wasUsers = ({ path, was }: Changed): boolean =>
    (was === "modified" || was === "untracked") && !facts.wasWritten(path);
  const beside = rest.filter((change) => writes !== "commit" && !members.has(change.owner) && !wasUsers(change));
  const isShared = ({ owner }: Changed): boolean => writes === "workspace" || owner === "" || planned.has(owner);
  const changedLeftovers =
    writes === "leftovers"
      ? rest
      : writes === "commit" && isAgain
        ? rest.filter(({ is }) => is === "modified")
        : beside.filter((change) => !isShared(change));

  const isMeant = writes === "source" || writes === "workspace" || writes === "leftovers";
  const rewritten = isMeant ? [] : rest.map(({ path }) => path);
  return {
    cause: rewritten.length === 0 ? "step" : !isAgain ? "during" : writes === "commit" ? "again" : "step",
    rewritten,
    left: [
      ...[...newLeftovers].map(({ path }) => ({ path })),
      ...changedLeftovers.map(({ path, after }) => ({ path, hash: hashIn(after) ?? REMOVED })),
    ],
    shared: writes === "leftovers" ? [] : beside.filter(isShared).map(({ path }) => path),
  };
}

/** Whether a changed file is a step's that no commit takes. `path` is relative to the source's `directory`. */
export function isLeftover(source: SourceState | undefined, directory: string, path: string): boolean {
  if (!source?.leftovers.has(path)) return false;
  const hash = source.leftovers.get(path);
  return hash === undefined || hash === (hashOfFile(join(directory, path)) ?? REMOVED);
}

export function isManifestPath(path: string): boolean {
  return posix.basename(path) === MANIFEST_FILE;
}

type Changed = StepFacts["changes"][number];

/** A task that changes the same files every time would keep a run going for ever. A new file's name may be random. */
function hasWrittenTheSame({ isRepeat, rewritten, changes }: StepFacts): boolean {
  return isRepeat && rewritten.size > 0 && changes.every(({ path, was }) => rewritten.has(path) || was === "absent");
}

/** The directory just below its package's own that a file is in, such as `packages/core/lib`. */
function topDirectoryOf(owner: string, path: string): string | undefined {
  const end = path.indexOf("/", owner === "" ? 0 : owner.length + 1);
  return end === -1 ? undefined : path.slice(0, end);
}
