// The tarballs that an install takes before they are published, and the undoing of such an install.
import { posix } from "node:path";
import { hashOfFile, readBackup } from "../journal/backups";
import type { RunState, Touch } from "../journal/state";
import { manifestAt, type PackageLocation } from "../managers/location";
import type { Managers } from "../managers/managers";
import type { Release } from "../managers/release";
import { detectManager, isLockfile } from "../packages/manager";
import { MANIFEST_FILE } from "../packages/manifest";
import { isPublishable } from "../packages/package";
import type { Update } from "../plan/update";
import { removeServed } from "../registry/overlay/overlay";
import { batchesBefore, type RunContext, releaseOf } from "./context";
import { tarballPathOf } from "./tarballs";
import { lockfilesOf, type Target } from "./targets";

/** The packed updates that come before a batch, and that the registry is not known to have. */
export function unpublishedBefore(run: RunContext, batch: number): { update: Update; file: string }[] {
  const { state } = run;
  return state.activeAmong(batchesBefore(run, batch).flatMap(({ ids }) => ids)).flatMap((update) => {
    const file = state.isPublished(update.id) ? undefined : tarballPathOf(run, update.id);
    return file === undefined ? [] : [{ update, file }];
  });
}

/**
 * The contents that put the lockfiles back as they were before the run's installs, and any settings file as it was
 * before an install that was killed. A manager would otherwise keep a tarball's hash from the lockfile.
 */
export function beforeInstalls(
  { state, paths, pathOf }: RunContext,
  target: Target,
  ids: readonly number[],
): Map<string, Buffer | null> {
  const lockfiles = lockfilesOf(target);
  const contents = new Map<string, Buffer | null>();
  for (const file of new Set([...lockfiles, ...ids.flatMap((id) => state.filesOf(id))])) {
    const touches = state.touches.get(file) ?? [];
    const open = touches.slice(-1).filter(({ after }) => after === undefined && posix.basename(file) !== MANIFEST_FILE);
    const present = hashOfFile(pathOf(file));
    const original = earliestBefore(lockfiles.includes(file) ? touches : open, present);
    const content = original === null ? null : readBackup(paths, original);
    if (original !== present && content !== undefined) contents.set(file, content);
  }
  return contents;
}

/** A lockfile that something else has changed since the run first wrote it. */
export function editedLockfile({ state, pathOf }: RunContext, target: Target): string | undefined {
  return lockfilesOf(target).find((file) => {
    const touches = state.touches.get(file) ?? [];
    const present = hashOfFile(pathOf(file));
    return touches.length > 0 && earliestBefore(touches, present) !== touches[0]?.before;
  });
}

/** Every version that the run has packed, and so may have served to an install. */
export function packedReleases(state: RunState): Release[] {
  return state.header.updates
    .filter(({ id, pkg }) => isPublishable(pkg) && state.task(id, "pack").output !== undefined)
    .map((update) => releaseOf(state.latest(update)));
}

/**
 * Removes the installed copies of the versions that will now not be published as they were packed, wherever these
 * updates were installed. Gives the directories that have lost a package.
 */
export async function forgetServed(
  { state, pathOf, managers }: Pick<RunContext, "state" | "pathOf"> & { managers: Managers },
  ids: readonly number[],
): Promise<string[]> {
  if (state.header.strategy === "stepwise") return [];
  const published = new Set(state.header.updates.filter(({ id }) => state.isPublished(id)).map(({ pkg }) => pkg.name));
  const releases = packedReleases(state).filter(({ name }) => !published.has(name));
  // An abort works without a scan, so the directories come from the lockfiles that the installs have recorded.
  const lockfiles = ids.flatMap((id) => state.filesOf(id)).filter((file) => isLockfile(posix.basename(file)));
  const emptied: string[] = [];
  for (const directory of new Set(lockfiles.map((file) => file.slice(0, file.lastIndexOf("/"))))) {
    const path = pathOf(directory);
    const location: PackageLocation = {
      manager: detectManager(path, manifestAt(path).packageManager),
      path,
      rootPath: path,
    };
    if ((await removeServed(managers, location, releases)).length > 0) emptied.push(directory);
  }
  return emptied;
}

/** Follows the run's changes back from the present content, as far as nobody else has changed the file. */
function earliestBefore(touches: readonly Touch[], present: string | null): string | null {
  const broken = touches.findLastIndex(
    ({ after }, at) => after !== undefined && after !== (at + 1 < touches.length ? touches[at + 1]?.before : present),
  );
  const first = touches[broken + 1];
  return first ? first.before : present;
}
