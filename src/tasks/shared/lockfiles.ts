// What an install takes back of the earlier installs in its workspace.
import { existsSync } from "node:fs";
import type { Write } from "../../journal/file-history";
import { isHalfMoved } from "../../managers/copies/look";
import { hashOfFile, isSameContent } from "../../snapshots/entries";
import { isManifestPath } from "../../snapshots/ownership";
import type { Reversal } from "../../snapshots/snapshots";
import { lockfilesOf } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";

/**
 * Puts the lockfiles back as they were before the run's installs, and any settings file as it was before an install
 * that was killed. A manager would otherwise keep a tarball's hash from the lockfile.
 */
export function beforeInstalls({ target, batch, pathOf }: UpdateView): Reversal[] {
  const lockfiles = lockfilesOf(target);
  const files = new Set([...lockfiles, ...batch.workspaceUpdates.flatMap(({ savedFiles }) => savedFiles)]);
  return [...files].flatMap((file) => {
    const writes = batch.files.writesTo(file);
    const wasKilled = writes.length > 0 && writes.at(-1)?.after === undefined && !isManifestPath(file);
    const undone = lockfiles.includes(file) ? writes : wasKilled ? writes.slice(-1) : [];
    if (undone.length === 0) return [];
    const present = hashOfFile(pathOf(file));
    const before = earliestBefore(undone, present);
    return isSameContent(before, present) ? [] : { file, before, after: present, needsCopy: wasKilled };
  });
}

/** Puts back a lockfile that a killed install has left half edited. */
export function halfEditedLockfiles({ target, batch, pathOf }: UpdateView): Reversal[] {
  return lockfilesOf(target).flatMap((file) => {
    const before = batch.files.writesTo(file).at(-1)?.before;
    if (before === undefined || !isHalfMoved(pathOf(file))) return [];
    return { file, before, after: hashOfFile(pathOf(file)), needsCopy: true };
  });
}

/** A lockfile that something else has changed since the run first wrote it. */
export function editedLockfile({ target, batch, pathOf }: UpdateView): string | undefined {
  return lockfilesOf(target).find((file) => {
    const writes = batch.files.writesTo(file);
    return writes.length > 0 && earliestBefore(writes, hashOfFile(pathOf(file))) !== writes[0]?.before;
  });
}

/** The lockfiles that only the built-in install has made, which are removed in the end. */
export function temporaryLockfiles({ target, batch, pathOf }: UpdateView): string[] {
  const isNew = (file: string): boolean => batch.files.writesTo(file)[0]?.before === null && existsSync(pathOf(file));
  return target.settings.shellCommands.install === undefined ? lockfilesOf(target).filter(isNew) : [];
}

/** Follows the run's changes back from the present content, as far as nobody else has changed the file. */
function earliestBefore(writes: readonly Write[], present: string | null): string | null {
  const broken = writes.findLastIndex(
    ({ after }, at) =>
      after !== undefined && !isSameContent(after, at + 1 < writes.length ? writes[at + 1]?.before : present),
  );
  const first = writes[broken + 1];
  return first ? first.before : present;
}
