// Which changed files a release commit takes.
import { join, posix } from "node:path";
import { CONFIG_FILE } from "../config/read";
import { labelOf } from "../files/paths";
import type { ChangedFile } from "../git/git";
import type { Repository } from "../git/repositories";
import type { Update } from "../plan/update";
import type { NonEmpty, RunContext } from "./context";
import { isLeft, looksSecret } from "./source/classify";
import { fillsRepository, isAbove, within } from "./source/scope";
import { lockfilesOf } from "./targets";

/**
 * - `secret`: an untracked file of the release that nobody has approved, and that looks like one.
 * - `beside`: the user's change to a tracked file at the workspace's root, in a member that the release uses, or
 *   above a package that is alone in its repository.
 */
export type FileVerdict = "taken" | "secret" | "beside" | "other";

export function releaseFiles(
  run: RunContext,
  updates: NonEmpty<Update>,
  repository: Repository,
): (file: ChangedFile) => FileVerdict {
  const { state, targets } = run;
  const { scope, location } = targets.of(updates[0].pkg);
  const owners = new Set(updates.map(({ pkg }) => targets.of(pkg).pkg));
  const used = new Set(updates.flatMap(({ pkg }) => targets.of(pkg).node.uses.map(({ target }) => target.pkg)));
  const wasChanged = (file: string): boolean =>
    state.touches.get(file)?.some(({ before, after }) => before !== after) ?? false;
  const saved = updates.flatMap(({ id }) => state.filesOf(id)).filter(wasChanged);
  const written = new Set([
    ...lockfilesIn(run, updates, repository),
    ...saved.map((file) => repository.pathOf(run.pathOf(file))),
    ...updates.flatMap(({ id }) => state.task(id, "version").output?.staged ?? []),
  ]);

  const readsAbove = fillsRepository(repository, location.rootPath);

  return ({ path, untracked, partlyStaged }) => {
    const source = state.sourceOf(scope);
    const absolute = join(repository.root, path);
    const inScope = within(location.rootPath, absolute);
    if (source && !partlyStaged && isLeft(source, location.rootPath, inScope)) return "other";
    if (written.has(path)) return "taken";
    const owner = repository.ownerOf(path);
    if (!(owner && owners.has(owner)) && !source?.shared.has(inScope)) {
      const isRead = isAbove(inScope)
        ? readsAbove && posix.basename(path) !== CONFIG_FILE
        : owner?.directory === scope || (owner !== undefined && used.has(owner));
      return isRead && !untracked && !state.touches.has(`${scope}/${inScope}`) ? "beside" : "other";
    }
    const isApproved = run.allowDirty || state.approvedUntrackedFiles.has(labelOf(run.project.root, absolute));
    return untracked && (!isApproved || wasRefused(run, updates)) && looksSecret(repository.root, path)
      ? "secret"
      : "taken";
  };
}

/** Once the inspection has refused a tarball, a yes to untracked files no longer covers what looks like a secret. */
export function wasRefused({ state }: RunContext, updates: readonly Update[]): boolean {
  return updates.some(({ id }) => state.task(id, "pack").code === "checks-failed");
}

/** Once a tarball is uploaded, only a lockfile may still change. */
export function lockfilesIn(run: RunContext, [first]: NonEmpty<Update>, repository: Repository): string[] {
  return lockfilesOf(run.targets.of(first.pkg)).map((file) => repository.pathOf(run.pathOf(file)));
}

/** The changes that may stay in the working tree when its branch moves to a merged pull request. */
export function isBesideRequest(
  run: RunContext,
  updates: NonEmpty<Update>,
  repository: Repository,
): (file: ChangedFile) => boolean {
  const { state, targets } = run;
  const owners = new Set(updates.map(({ pkg }) => targets.of(pkg).pkg));
  const sources = state.updates.map(({ pkg }) => targets.of(pkg)).filter((target) => target.repository === repository);
  const written = new Map([...state.touches].map(([file, touches]) => [repository.pathOf(run.pathOf(file)), touches]));
  return ({ path, untracked }) => {
    const [owner, absolute] = [repository.ownerOf(path), join(repository.root, path)];
    const isLeftover = sources.some(({ scope, location: { rootPath } }) => {
      const source = state.sourceOf(scope);
      return source !== undefined && isLeft(source, rootPath, within(rootPath, absolute));
    });
    if (isLeftover || posix.basename(path) === CONFIG_FILE) return true;
    if (owner && owners.has(owner)) return untracked && looksSecret(repository.root, path);
    // Another package of the repository may be saved and built already.
    return (
      untracked ||
      written.has(path) ||
      sources.some(({ pkg, scope }) => pkg === owner && scope !== targets.of(updates[0].pkg).scope)
    );
  };
}
