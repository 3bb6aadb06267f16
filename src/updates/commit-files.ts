// Which changed files a release commit takes.
import { join, posix } from "node:path";
import { CONFIG_FILE } from "../config/read";
import { labelOf, within } from "../files/paths";
import type { ChangedFile } from "../git/git";
import type { Repository } from "../git/repositories";
import { isLeftover } from "../snapshots/ownership";
import { isAbove } from "../snapshots/place";
import { looksSecret } from "../snapshots/secret-files";
import type { NonEmpty } from "../text/lists";
import type { BatchView } from "./batch-view";
import type { Progress } from "./progress";
import { lockfilesOf } from "./targets";
import type { UpdateView } from "./update-view";

/**
 * - `secret`: an untracked file of the release that nobody has approved, and that looks like one.
 * - `beside`: the user's change to a tracked file that the build may read, and that stays uncommitted.
 */
export type FileVerdict = "taken" | "secret" | "beside" | "other";

/** All that decides about one changed file. */
export interface FileFacts extends Pick<ChangedFile, "untracked" | "partlyStaged"> {
  /** A step wrote it, and it was found not to belong in the commit. */
  readonly isLeftover: boolean;
  /** It is a lockfile, or the save or a version script wrote it. */
  readonly isSaved: boolean;
  /** It is in one of the commit's packages, or is a file of the workspace that was changed for them. */
  readonly isOwn: boolean;
  /** It is at the workspace's root, in a member that the release uses, or above a package that is alone in its repository. */
  readonly mayBeRead: boolean;
  readonly wasWrittenByRun: boolean;
  /** The user has said yes to it as an untracked file, and no inspection has refused a tarball since. */
  readonly isApproved: boolean;
  looksSecret(): boolean;
}

export function verdictOn(file: FileFacts): FileVerdict {
  if (file.isLeftover && !file.partlyStaged) return "other";
  if (file.isSaved) return "taken";
  if (!file.isOwn) return file.mayBeRead && !file.untracked && !file.wasWrittenByRun ? "beside" : "other";
  return file.untracked && !file.isApproved && file.looksSecret() ? "secret" : "taken";
}

/** Gives the verdict on each changed file for the commit of these updates, which share a repository. */
export function releaseFiles(updates: NonEmpty<UpdateView>): (file: ChangedFile) => FileVerdict {
  const [{ batch, repository, options, pathOf }] = updates;
  const { place, source, files, scope } = batch;
  const owners = new Set(updates.map(({ target }) => target.pkg));
  const used = new Set(updates.flatMap(({ target }) => target.node.uses.map((relation) => relation.target.pkg)));
  const wasChanged = (file: string): boolean => files.writesTo(file).some(({ before, after }) => before !== after);
  const saved = new Set([
    ...lockfilesIn(updates[0]),
    ...[...new Set(updates.flatMap(({ savedFiles }) => savedFiles))]
      .filter(wasChanged)
      .map((file) => repository.pathOf(pathOf(file))),
    ...updates.flatMap((update) => update.output("version")?.staged ?? []),
  ]);
  const isRefused = wasRefused(updates);

  return (file) => {
    const absolute = join(repository.root, file.path);
    const [path, owner] = [within(place.path, absolute), repository.ownerOf(file.path)];
    const isApproved = options.allowDirty || options.approvedUntrackedFiles.has(labelOf(options.root, absolute));
    return verdictOn({
      ...file,
      isLeftover: isLeftover(source, place.path, path),
      isSaved: saved.has(file.path),
      isOwn: (owner !== undefined && owners.has(owner)) || (source?.shared.has(path) ?? false),
      mayBeRead: isAbove(path)
        ? place.layout.readsAround && posix.basename(path) !== CONFIG_FILE
        : owner?.directory === scope || (owner !== undefined && used.has(owner)),
      wasWrittenByRun: files.undoable.has(place.fileOf(path)),
      isApproved: isApproved && !isRefused,
      looksSecret: () => looksSecret(absolute),
    });
  };
}

/** Once the inspection has refused a tarball, a yes to untracked files no longer covers what looks like a secret. */
export function wasRefused(updates: readonly Progress[]): boolean {
  return updates.some((update) => update.task("pack").code === "checks-failed");
}

/** Within the repository. Once a tarball is uploaded, only a lockfile may still change. */
export function lockfilesIn({ target, repository, pathOf }: UpdateView): string[] {
  return lockfilesOf(target).map((file) => repository.pathOf(pathOf(file)));
}

/** Whether a file of the repository is a leftover of a step in that batch's workspace. */
export function isLeftoverOf({ source, place }: BatchView, { root }: Repository, path: string): boolean {
  return isLeftover(source, place.path, within(place.path, join(root, path)));
}

/** The changes that may stay in the working tree when its branch moves to a merged pull request. */
export function isBesideRequest(updates: NonEmpty<UpdateView>): (file: ChangedFile) => boolean {
  const [{ batch, repository, pathOf }] = updates;
  const owners = new Set(updates.map(({ target }) => target.pkg));
  const neighbours = batch.everyUpdate.filter(({ isInPlan, target }) => isInPlan && target.repository === repository);
  const written = new Set([...batch.files.undoable.keys()].map((file) => repository.pathOf(pathOf(file))));

  return ({ path, untracked }) => {
    const owner = repository.ownerOf(path);
    if (posix.basename(path) === CONFIG_FILE) return true;
    if (neighbours.some((other) => isLeftoverOf(other.batch, repository, path))) return true;
    if (owner && owners.has(owner)) return untracked && looksSecret(join(repository.root, path));
    // Another package of the repository may be saved and built already.
    const isNeighbours = neighbours.some(({ target }) => target.pkg === owner && target.scope !== batch.scope);
    return untracked || written.has(path) || isNeighbours;
  };
}
