// Holds a package's files against the commit that it has to be published from.
import { join, posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { PropagateError } from "../../errors";
import { isObject, type JsonObject } from "../../files/json";
import { within } from "../../files/paths";
import { manifestInCommit } from "../../git/manifests";
import { isLockfile } from "../../packages/manager";
import { MANIFEST_FILE, readManifest } from "../../packages/manifest";
import { isAbove } from "../../snapshots/place";
import { type Snapshot, uncommittedIn } from "../../snapshots/snapshot";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { isLeftoverOf } from "../../updates/commit-files";
import type { UpdateView } from "../../updates/update-view";
import { hasDoubtfulTag, type PublicSource } from "./public-source";

/** How a workspace's files differ from the last record of them. */
export interface Observation {
  readonly snapshot: Snapshot;
  /** Relative to the workspace. */
  readonly changed: readonly string[];
  /** There is no record yet. */
  readonly isFirst: boolean;
}

/** Stops the run if a file of the package has changed, and now differs from that commit. */
export async function assertSameSource({ update, commit, tag }: PublicSource, seen: Observation): Promise<void> {
  const { repository, location, settings } = update.target;
  const { place, source } = update.batch;
  const changed = new Set([...seen.changed, ...[...(source?.rewritten.values() ?? [])].flat()]);
  // A journal of format 1 does not say what the source was, so all of it is compared.
  const comparesAll = seen.isFirst || (tag !== undefined && hasDoubtfulTag(update));
  if (!repository || (changed.size === 0 && !comparesAll)) return;

  // Until the tarball is made, the scripts may read the files at the workspace's root too.
  const owners = [within(place.path, location.path), ...(update.isDone("pack") ? [] : [""])];
  const tracked = (await differencesFromCommit(update, commit)).filter((path) => comparesAll || changed.has(path));
  const untracked = [...changed].filter(
    (path) => uncommittedIn(seen.snapshot, path)?.untracked && place.ownerOf(path) === owners[0],
  );
  const files = [...tracked, ...untracked].filter((path) => owners.includes(place.ownerOf(path)));
  if (files.length === 0) return;

  const isCustom = settings.shellCommands.git !== undefined;
  const untagged = isCustom ? "the git command has run" : "its pull request is merged";
  const fixed = tag === undefined ? untagged : `the tag ${tag} is ${isCustom ? "made" : "pushed"}`;
  const again = `"propagate abort", and release ${update.title} again under a higher version`;
  const byHand = tag === undefined ? "commit and push them yourself" : `commit them and move the tag, or else ${again}`;
  throw changedAfterCommit(files, { revision: tag ?? commit, fixed, release: isCustom ? byHand : again });
}

/** The same for a package that is uploaded ahead, whose tarball was held against the commit that was made ahead. */
export async function assertAsCommittedAhead(update: UpdateView, only?: typeof MANIFEST_FILE): Promise<void> {
  const commit = update.output("commit-ahead")?.commit?.id;
  if (commit === undefined) return;
  const { repository, location, pkg } = update.target;
  const isOwn = (path: string): boolean =>
    repository?.ownerOf(repository.pathOf(join(location.rootPath, path))) === pkg &&
    (only === undefined ? !isLockfile(path) : posix.basename(path) === only);
  const files = (await differencesFromCommit(update, commit)).filter(isOwn);
  if (files.length === 0) return;
  throw changedAfterCommit(files, {
    revision: commit,
    fixed: "the uploads have begun",
    release: "release them afterwards",
  });
}

/** The tracked files of its workspace that differ from the commit, other than by a step that came after it. */
async function differencesFromCommit({ target, batch, pkg }: UpdateView, commit: string): Promise<string[]> {
  const { repository, location } = target;
  if (!repository) return [];
  const manifest = repository.pathOf(join(location.path, MANIFEST_FILE));
  const paths = await repository.changedSince(commit);
  // A registry may refuse an upload until the access is set, and the upload takes it from the manifest on disk.
  const isAccessAlone =
    paths.includes(manifest) &&
    isDeepStrictEqual(
      withoutAccess((await manifestInCommit(repository, commit, manifest)) ?? {}),
      withoutAccess(readManifest(location.path, pkg.directory) ?? {}),
    );
  return paths
    .filter((path) => !(isAccessAlone && path === manifest) && !isLeftoverOf(batch, repository, path))
    .map((path) => within(location.rootPath, join(repository.root, path)))
    .filter((path) => !isAbove(path));
}

function withoutAccess({ publishConfig, ...rest }: JsonObject): JsonObject {
  return { ...rest, publishConfig: { ...(isObject(publishConfig) && publishConfig), access: null } };
}

function changedAfterCommit(
  files: readonly string[],
  { revision, fixed, release }: { revision: string; fixed: string; release: string },
): PropagateError {
  return new PropagateError(
    "checks-failed",
    `These files have changed since the release was committed: ${some(files.map(printable))}. They cannot go into it, as ${fixed}.`,
    `To publish what was committed, undo or stash the changes; if they are committed, set them aside with "git restore --source=${revision} ." until the run has ended. To publish the changes, ${release}.`,
  );
}
