// What of an update can still be taken back, and how.
import { posix } from "node:path";
import type { AbortReport } from "../engine/events";
import { writeFile } from "../files/write";
import type { Git } from "../git/git";
import { repositoryOf } from "../git/repositories";
import type { FileHistory } from "../journal/file-history";
import { isHalfMoved } from "../managers/copies/look";
import { manifestAt } from "../managers/location";
import { createManagers } from "../managers/managers";
import { applyEdits, isStillToWrite } from "../packages/edit";
import { detectManager, isLockfile } from "../packages/manager";
import { manifestOf, reversed } from "../plan/edits";
import { removeServed } from "../registry/overlay/overlay";
import { hashOfFile, isSameContent } from "../snapshots/entries";
import { isManifestPath } from "../snapshots/ownership";
import { rewind } from "../snapshots/rewind";
import type { Reversal, Snapshots } from "../snapshots/snapshots";
import type { Host } from "../system/process";
import { idsOf, type Progress } from "../updates/progress";
import { packedReleases } from "../updates/tarballs";

/** All that undoing needs. It takes no scan, so that it works whatever state the manifests are in. */
export interface Undoing {
  readonly history: FileHistory;
  readonly snapshots: Snapshots;
  readonly host: Host;
}

type ReasonToKeep = AbortReport["kept"][number]["reason"];

export async function reasonToKeep(undoing: Undoing, update: Progress): Promise<ReasonToKeep | undefined> {
  const { history, snapshots, host } = undoing;
  if (update.goesAhead && update.isDone("upload") && !update.isHandedOver)
    return update.isStaged ? "staged" : "pending";
  if (update.isPublished) return "published";
  if (update.mayBePublished) return "unconfirmed";
  const merged = update.mergedCommit;
  if (
    merged !== undefined &&
    (await repositoryOf(snapshots.pathOf(update.pkg.directory), host)?.contains("HEAD", merged))
  )
    return "committed";
  if (update.request || update.output("commit")?.forRequest) return undefined;
  if (update.isCommitted || update.isDone("commit-ahead"))
    return (await isStillUncommitted(undoing, update)) ? undefined : "committed";

  // A git step can fail after its commit, and the user can commit by hand.
  for (const file of update.savedFiles) {
    const path = snapshots.pathOf(file);
    const writes = history.writesTo(file);
    const saved = writes.find(({ ids }) => ids.includes(update.id));
    const isAsBefore = [saved?.before, writes[0]?.before].includes(hashOfFile(path));
    const wasChanged = saved?.after !== undefined && saved.after !== saved.before && !isAsBefore;
    const repository = wasChanged ? repositoryOf(path, host) : undefined;
    if (await repository?.isCommitted(repository.pathOf(path))) return "committed";
  }
  return undefined;
}

/** Unstages what the run or its scripts have staged for these updates. */
export function unstageFor({ history, snapshots }: Undoing, updates: readonly Progress[]): Promise<void> {
  const own = new Set(idsOf(updates));
  return snapshots.unstage(history.staged.filter(({ ids }) => ids.every((id) => own.has(id))));
}

/** The contents that have the old versions and ranges again, and keep every other edit. */
export function withoutSavedStrings({ snapshots }: Undoing, updates: readonly Progress[]): Map<string, Buffer> {
  const pathOf = (file: string): string => snapshots.pathOf(file);
  const edits = updates.flatMap((update) => update.output("save")?.edits ?? []).map(reversed);
  return applyEdits(
    edits.filter((one) => isStillToWrite(one, pathOf)),
    pathOf,
  );
}

/**
 * Removes the installed copies of the versions that will now not be published as they were packed, wherever these
 * updates were installed. Gives the directories that have lost a package.
 */
export async function forgetServed(
  { snapshots, host }: Undoing,
  updates: readonly Progress[],
  everyUpdate: readonly Progress[],
): Promise<string[]> {
  const published = new Set(everyUpdate.filter(({ isPublished }) => isPublished).map(({ pkg }) => pkg.name));
  const releases = packedReleases(everyUpdate).filter(({ name }) => !published.has(name));
  // Without a scan, the directories come from the lockfiles that the installs have recorded.
  const lockfiles = updates.flatMap(({ savedFiles }) => savedFiles).filter((file) => isLockfile(posix.basename(file)));
  const managers = createManagers(host);
  const emptied: string[] = [];
  for (const directory of new Set(lockfiles.map((file) => file.slice(0, file.lastIndexOf("/"))))) {
    const path = snapshots.pathOf(directory);
    const location = { manager: detectManager(path, manifestAt(path)), path, rootPath: path };
    if ((await removeServed(managers, location, releases)).length > 0) emptied.push(directory);
  }
  return emptied;
}

/** A custom git command need not commit at all, and the user may have taken a commit back. */
async function isStillUncommitted({ history, snapshots, host }: Undoing, update: Progress): Promise<boolean> {
  const path = snapshots.pathOf(manifestOf(update));
  const own = history.writesTo(manifestOf(update)).filter(({ ids }) => ids.includes(update.id));
  const [repository, present] = [repositoryOf(path, host), hashOfFile(path)];
  if (!repository) return false;
  if (own.at(-1)?.after === present) return !(await repository.isCommitted(repository.pathOf(path)));
  const made = update.output("commit")?.commit?.id;
  return own[0]?.before === present && made !== undefined && !(await isOnAnyBranch(repository, made));
}

async function isOnAnyBranch(git: Git, commit: string): Promise<boolean> {
  return (await git.tryRead("for-each-ref", "--count=1", `--contains=${commit}`, "refs/heads", "refs/remotes")) !== "";
}

/** Restores each file that only these updates have written since it was last kept, and names those that were edited. */
export async function undoWrites(
  undoing: Undoing,
  updates: readonly Progress[],
  isBuiltFirst: boolean,
): Promise<{ restored: string[]; edited: string[] }> {
  const { history, snapshots } = undoing;
  const open = new Set(idsOf(updates));
  // Where everything is built first, a fix in a manifest is usual, and must not keep its bump from being undone.
  const unsaved = withoutSavedStrings(undoing, isBuiltFirst ? updates : []);
  const outcomes = new Map<string, Reversal | "edited" | Buffer>();
  const takenOut: Pick<Reversal, "file" | "before">[] = [];
  for (const [file, writes] of history.undoable) {
    // An earlier commit in the same workspace takes a later batch's output away until its turn, which now never comes.
    const output = writes.findLast(({ byScript }) => byScript);
    const isTakenOut = output !== writes.at(-1) && !isSameContent(output?.after, snapshots.entryOf(file));
    if (output?.after && isTakenOut && output.ids.some((id) => open.has(id)))
      takenOut.push({ file, before: output.after });
    const undone = writes.slice(writes.findLastIndex(({ ids }) => ids.some((id) => !open.has(id))) + 1);
    // An install that was killed may have left the overlay's address in a lockfile or a settings file.
    const wasKilled = undone.some(({ after }) => after === undefined);
    const trustsOpen = wasKilled && ((isBuiltFirst && !isManifestPath(file)) || isHalfMoved(snapshots.pathOf(file)));
    const whole = rewind(snapshots, file, undone, trustsOpen);
    if (whole) outcomes.set(file, whole === "edited" ? (unsaved.get(file) ?? whole) : whole);
  }

  const reversals = [...outcomes.values()].flatMap((one) => (one === "edited" || Buffer.isBuffer(one) ? [] : one));
  const why = (names: string): string => `What a step wrote to ${names} may hold an edit of yours.`;
  snapshots.copyEarlier(takenOut, why);
  const restored = new Set((await snapshots.restore(reversals, why)).map(({ file }) => file));
  for (const [file, content] of outcomes) {
    if (!Buffer.isBuffer(content)) continue;
    writeFile(snapshots.pathOf(file), content);
    restored.add(file);
  }
  const files = [...outcomes.keys()];
  return { restored: files.filter((file) => restored.has(file)), edited: files.filter((file) => !restored.has(file)) };
}
