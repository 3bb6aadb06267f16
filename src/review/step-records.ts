// Turns what a task did to the files into records for the journal.
import { join, posix } from "node:path";
import type { Ending } from "../engine/workflow";
import { isInside, within } from "../files/paths";
import type { FileHistory } from "../journal/file-history";
import type { FilesEntry, SourceEntry, Writes } from "../journal/records";
import type { SourceState } from "../journal/source-state";
import { installFiles } from "../managers/install";
import { LOCKFILES } from "../packages/manager";
import { MANIFEST_FILE } from "../packages/manifest";
import { isSameContent, statsOf } from "../snapshots/entries";
import { judgeStep, type StepFacts } from "../snapshots/ownership";
import { ELSEWHERE, isAbove } from "../snapshots/place";
import { looksSecret } from "../snapshots/secret-files";
import { type FileDifference, type Snapshot, uncommittedIn } from "../snapshots/snapshot";
import { canBeUndone, type WatchedChange, type WatchResult } from "../snapshots/watch";
import type { TaskView, Work } from "../tasks/task";
import { groupBy } from "../text/lists";
import { idsOf } from "../updates/progress";
import { packedPathsOf } from "../updates/tarballs";
import type { UpdateView } from "../updates/update-view";

/** A task that has run, as far as its changes to the files go. */
export interface Stepped extends Pick<Work<unknown>, "isAlwaysUndone" | "mayWrite" | "updates"> {
  readonly task: TaskView;
  readonly writes: Writes;
  readonly isRepeat: boolean;
  /** When the look before it began. */
  readonly since: number;
}

type SourceFields = Omit<SourceEntry, "type" | "scope" | "snapshot" | "affectsInstall">;

const INSTALL_INPUTS = new Set([MANIFEST_FILE, "pnpm-workspace.yaml", ...LOCKFILES.map(([file]) => file)]);

export function sourceRecord(snapshot: Snapshot, changed: readonly string[], fields: SourceFields): SourceEntry {
  const affectsInstall = changed.some((path) => INSTALL_INPUTS.has(posix.basename(path)));
  return { type: "source", scope: snapshot.place.layout.directory, snapshot: snapshot.id, affectsInstall, ...fields };
}

/** A new file that a step has left is no source, unless the user adds it to git. */
export function isInSource(source: SourceState | undefined, { path, owner, was, is }: FileDifference): boolean {
  const isNewLeftover = source?.leftovers.has(path) && source.leftovers.get(path) === undefined;
  return (
    owner !== ELSEWHERE &&
    !(isNewLeftover && [was, is].every((status) => status === "untracked" || status === "absent"))
  );
}

/** What the task has changed in the source, and what becomes of that. Nothing if it has changed nothing there. */
export function stepRecord(step: Stepped, { snapshot, changes }: WatchResult, ending: Ending): SourceEntry | undefined {
  const { source, files, place } = step.task.batch;
  const claimed = claimedBy(step, snapshot);
  const own = [
    ...changes.filter((change) => isInSource(source, change) && !claimed.includes(change.path)),
    ...claimed.map(
      (path) => ({ path, owner: place.ownerOf(path), after: null, was: "absent", is: "untracked" }) as const,
    ),
  ];
  if (own.length === 0) return undefined;
  const paths = own.map(({ path }) => path);
  const recordOf = (fields: Partial<SourceFields> & Pick<SourceFields, "cause">): SourceEntry =>
    sourceRecord(snapshot, paths, { left: [], shared: [], ...fields });

  if (step.writes === "saves") {
    const isSaved = ({ path, after }: (typeof own)[number]): boolean =>
      isSameContent(files.lastWriteTo(place.fileOf(path))?.after, after);
    return recordOf({ cause: own.every(isSaved) ? "step" : "edit" });
  }
  if (!snapshot.inGit) {
    // Nothing tells a step's new files from the user's here, and no commit has to choose between them.
    const rewritten =
      step.writes === "nothing" ? own.filter(({ was }) => was !== "absent").map(({ path }) => path) : [];
    const isEdit = rewritten.some((path) => !source?.rewritten.get(step.task.name)?.includes(path));
    return recordOf(isEdit ? { cause: "during", task: step.task.name, rewritten } : { cause: "step" });
  }

  const unclaimed = new Set(ending === "interrupted" ? unclaimedAmong(own, snapshot, files) : []);
  const judged = own.filter(({ path }) => !unclaimed.has(path));
  const verdict = judgeStep({ ...factsOf(step, snapshot), changes: judged });
  // Such a file may be the user's, and what was built before it appeared lacks it.
  const cause = unclaimed.size > 0 && verdict.cause !== "during" ? "edit" : verdict.cause;
  return recordOf({ ...verdict, cause, task: step.task.name, unclaimed: [...unclaimed], claimed });
}

/** The new files that may be the user's, or those of a step that was cut short. A package manager's own are neither. */
export function unclaimedAmong(
  changes: readonly Pick<FileDifference, "path" | "was" | "is">[],
  { place }: Snapshot,
  history: FileHistory,
): string[] {
  const isManagers = (path: string): boolean =>
    /^\.(yarn\/|pnp\.)/.test(path) || history.undoable.has(place.fileOf(path));
  return changes.flatMap(({ path, was, is }) =>
    was === "absent" && is === "untracked" && !isManagers(path) ? path : [],
  );
}

/** The records of what the task's scripts wrote, for `abort`, and to tell that from the user's work later. */
export function scriptRecords(
  step: Stepped,
  { snapshot, changes }: WatchResult,
  verdict: SourceEntry | undefined,
  ending: Ending,
): FilesEntry[] {
  const { task, writes, updates, isAlwaysUndone } = step;
  if (!snapshot.inGit || writes === "saves" || writes === "commit") return [];
  const leftovers = new Set(verdict?.left.map(({ path }) => path));
  const isScripts = (change: WatchedChange): boolean => {
    const { file, path, owner, after } = change;
    const isInReach = owner !== ELSEWHERE || (isAlwaysUndone && isAbove(path));
    // What else changes during a test counts as the user's edit.
    const isOutput = writes !== "nothing" || leftovers.has(path) || !isInSource(task.batch.source, change);
    // An install has recorded its lockfile already.
    const isRecorded = isSameContent(task.batch.files.writesTo(file).at(-1)?.after, after);
    return Boolean(isInReach) && isOutput && !isRecorded && canBeUndone(snapshot.place, change);
  };
  const undoesAll = isAlwaysUndone || (task.phase === "build" && !updates[0].isDone("checkout-merge"));
  // A build that is cut short may have removed its old output, and made no new one.
  const stays = ({ was, is }: WatchedChange): boolean =>
    !undoesAll && !(ending !== "done" && was === "committed" && is === "absent");
  return [...groupBy(changes.filter(isScripts), stays)].map(([stays, own]) => ({
    type: "files",
    ids: idsOf(updates),
    files: own.map(({ file, before, after, commit }) => ({ file, before, after, commit })),
    byScript: true,
    task: task.name,
    ...(stays && { stays }),
  }));
}

/** The files that appeared while a step was cut short, and that this one has written again. */
function claimedBy({ task, writes, since }: Stepped, snapshot: Snapshot): string[] {
  if (writes === "saves" || writes === "commit") return [];
  const isRewritten = (path: string): boolean =>
    uncommittedIn(snapshot, path)?.untracked === true &&
    (statsOf(join(snapshot.place.path, path))?.mtimeMs ?? 0) >= since;
  return [...(task.batch.source?.unclaimed ?? [])].filter(isRewritten);
}

function factsOf({ task, writes, isRepeat, updates }: Stepped, snapshot: Snapshot): Omit<StepFacts, "changes"> {
  const { batch } = task;
  const { place, source, files } = batch;
  const directoriesOf = (some: readonly UpdateView[]): Set<string> =>
    new Set(some.filter((one) => one.goesThroughGit).map(({ target }) => within(place.path, target.location.path)));
  const required = installFiles(updates[0].target.location).filter(({ commit }) => commit === "always");
  const tracked = new Map<string, boolean>();

  return {
    writes,
    isRepeat,
    rewritten: new Set(source?.rewritten.get(task.name)),
    members: directoriesOf(batch.updates),
    planned: directoriesOf(batch.workspaceUpdates),
    required: new Set(required.map(({ path }) => within(place.path, path))),
    hasTrackedFiles(directory) {
      if (!tracked.has(directory)) tracked.set(directory, hasTrackedFiles(snapshot, directory));
      return tracked.get(directory) === true;
    },
    looksSecret: (path) => looksSecret(join(place.path, path)),
    ships: (path) => batch.updates.some((update) => isShippedBy(update, join(place.path, path))),
    wasWritten: (path) => files.undoable.has(place.fileOf(path)) || source?.leftovers.has(path) === true,
  };
}

function isShippedBy({ publish, target: { pkg } }: UpdateView, file: string): boolean {
  return publish && isInside(pkg.path, file) && packedPathsOf(pkg).ships(within(pkg.path, file));
}

/** A tracked file counts although the step has removed it, as a build does that gives its files new names. */
function hasTrackedFiles({ parts, place }: Snapshot, directory: string): boolean {
  const part = parts.get(place.ownerOf(`${directory}/file`));
  const isTracked = (path: string): boolean =>
    path.startsWith(`${directory}/`) && !part?.uncommitted.get(path)?.untracked;
  return [...(part?.files.keys() ?? []), ...(part?.uncommitted.keys() ?? [])].some(isTracked);
}
