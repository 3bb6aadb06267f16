// Decides which of a step's changes a release commit takes.
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { secretIn } from "../../checks/secrets";
import type { Source } from "../../git/source";
import { hashOfFile } from "../../journal/backups";
import type { SourceEntry } from "../../journal/records";
import type { SourceState } from "../../journal/state";

/**
 * - `files`: a save, whose files the journal names anyway.
 * - `build`: an install, a build or a test.
 * - `root-build`: a build for a whole workspace.
 * - `commit`: what changes here was changed by a hook, or by a custom command.
 * - `packing`: comes after the commit, which is made again to take its changes.
 * - `publish`: comes after the commit, and so adds nothing to it.
 */
export type StepKind = "files" | "build" | "root-build" | "commit" | "packing" | "publish";

/** A workspace, or a package outside one. */
export interface Scope {
  readonly label: string;
  readonly path: string;
  readonly inRepository: boolean;
  /** How far down in its repository it lies, if it is alone there, as its build may then read the rest. Else 0. */
  readonly depthAlone: number;
  /** The directory of the package that a file is in, relative to the scope; the empty one is its root. */
  ownerOf(file: string): string;
  /** Whether a file belongs to something else: another workspace or package, or the run's configuration. */
  isForeign(file: string): boolean;
}

export interface StepChanges {
  readonly kind: StepKind;
  readonly scope: Scope;
  readonly after: Source;
  readonly changed: readonly string[];
  /** The untracked files that the step made. */
  readonly created: ReadonlySet<string>;
  /** The directories of the batch's packages. */
  readonly members: ReadonlySet<string>;
  /** The directories of all the run's packages in the scope. */
  readonly planned: ReadonlySet<string>;
  /** The files that had uncommitted changes of the user's before the step. */
  readonly wasDirty: (file: string) => boolean;
  /** New files that are committed wherever they are. */
  readonly required: ReadonlySet<string>;
}

/** Stands for the content of a file that a step has removed. */
const REMOVED = "removed";
const LARGEST_SEARCHED = 1024 * 1024;

export function classify({
  kind,
  scope,
  after,
  changed,
  created,
  members,
  planned,
  wasDirty,
  required,
}: StepChanges): Pick<SourceEntry, "left" | "shared"> {
  if (kind === "files" || !after.inGit) return { left: [], shared: [] };
  const tracked = created.size === 0 ? [] : [...after.files.keys()].filter((file) => !after.untracked.has(file));
  const trackedDirectories = new Set(tracked.flatMap((file) => topDirectoryOf(scope, file) ?? []));
  const isTaken = (file: string): boolean =>
    required.has(file) ||
    (kind !== "commit" &&
      kind !== "publish" &&
      trackedDirectories.has(topDirectoryOf(scope, file) ?? "") &&
      !looksSecret(scope.path, file));

  const leftNew = [...created].filter((file) => !isTaken(file));
  const rest = changed.filter((file) => !leftNew.includes(file));
  // A hook stages what it wants committed, and work in progress beside the release is none of a step's making.
  const beside = rest.filter((file) => kind !== "commit" && !members.has(scope.ownerOf(file)) && !wasDirty(file));
  const isShared = (file: string): boolean =>
    kind === "root-build" || scope.ownerOf(file) === "" || planned.has(scope.ownerOf(file));
  const leftChanged = kind === "publish" ? rest : beside.filter((file) => !isShared(file));
  return {
    left: [
      ...leftNew.map((path) => ({ path })),
      ...leftChanged.map((path) => ({ path, hash: hashOfFile(join(scope.path, path)) ?? REMOVED })),
    ],
    shared: kind === "publish" ? [] : beside.filter(isShared),
  };
}

/** Whether a changed file is a step's that no commit takes. `file` is relative to the scope's `directory`. */
export function isLeft({ left }: SourceState, directory: string, file: string): boolean {
  if (!left.has(file)) return false;
  const hash = left.get(file);
  return hash === undefined || hash === (hashOfFile(join(directory, file)) ?? REMOVED);
}

export function looksSecret(directory: string, file: string): boolean {
  const path = join(directory, file);
  const stats = existsSync(path) ? statSync(path) : undefined;
  const content = stats?.isFile() && stats.size <= LARGEST_SEARCHED ? readFileSync(path) : Buffer.alloc(0);
  return secretIn(file, content) !== undefined;
}

/** The directory just below its package's own that a file is in, such as `packages/core/lib`. */
function topDirectoryOf(scope: Scope, file: string): string | undefined {
  const owner = scope.ownerOf(file);
  const end = file.indexOf("/", owner === "" ? 0 : owner.length + 1);
  return end === -1 ? undefined : file.slice(0, end);
}
