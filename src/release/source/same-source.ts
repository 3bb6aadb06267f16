// Holds a package's files against the commit that it has to be published from.
import { join, posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { PropagateError } from "../../errors";
import { isObject, type JsonObject } from "../../files/json";
import { manifestInCommit } from "../../git/manifests";
import { isLockfile } from "../../packages/manager";
import { MANIFEST_FILE, readManifest } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { RunContext } from "../context";
import { isLeft } from "./classify";
import { hasDoubtfulTag, type PublicSource } from "./pushed";
import { isAbove, within } from "./scope";
import type { Observation } from "./watch";

/** Stops the run if a file of the package has changed, and now differs from that commit. */
export async function assertSameSource(
  run: RunContext,
  { update, commit, tag }: PublicSource,
  { scope, source, changed, isFirst }: Observation,
): Promise<void> {
  const { repository, location } = run.targets.of(update.pkg);
  // A journal of format 1 does not say what the source was, so all of it is compared.
  const comparesAll = isFirst || (tag !== undefined && hasDoubtfulTag(run, update));
  if (!repository || (changed.length === 0 && !comparesAll)) return;
  // Until the tarball is made, the scripts may read the files at the workspace's root too.
  const owners = [within(scope.path, location.path), ...(run.state.isDone(update.id, "pack") ? [] : [""])];
  const tracked = (await differencesFrom(run, update, commit)).filter((file) => comparesAll || changed.includes(file));
  const untracked = changed.filter((file) => source.untracked.has(file) && scope.ownerOf(file) === owners[0]);
  const files = [...tracked, ...untracked].filter(
    (file) => !scope.isForeign(file) && owners.includes(scope.ownerOf(file)),
  );
  if (files.length === 0) return;

  const isCustom = run.targets.of(update.pkg).settings.shellCommands.git !== undefined;
  const untagged = isCustom ? "the git command has run" : "its pull request is merged";
  const fixed = tag === undefined ? untagged : `the tag ${tag} is ${isCustom ? "made" : "pushed"}`;
  const again = `"propagate abort", and release ${titleOf(update.pkg)} again under a higher version`;
  const byHand = tag === undefined ? "commit and push them yourself" : `commit them and move the tag, or else ${again}`;
  throw changedAfterCommit(files, { revision: tag ?? commit, fixed, release: isCustom ? byHand : again });
}

/** The same for a package of `together`, whose tarball was held against its draft. */
export async function assertAsDrafted(run: RunContext, update: Update, only?: typeof MANIFEST_FILE): Promise<void> {
  const commit = run.state.task(update.id, "draft").output?.commit?.id;
  if (commit === undefined) return;
  const { repository, location, pkg } = run.targets.of(update.pkg);
  const isOwn = (file: string): boolean =>
    repository?.ownerOf(repository.pathOf(join(location.rootPath, file))) === pkg &&
    (only === undefined ? !isLockfile(file) : posix.basename(file) === only);
  const files = (await differencesFrom(run, update, commit)).filter(isOwn);
  if (files.length === 0) return;
  const release = "release them afterwards";
  throw changedAfterCommit(files, { revision: commit, fixed: "the uploads have begun", release });
}

/** The tracked files of its workspace that differ from the commit, other than by a step that came after it. */
async function differencesFrom(run: RunContext, update: Update, commit: string): Promise<string[]> {
  const { repository, location, scope } = run.targets.of(update.pkg);
  if (!repository) return [];
  const source = run.state.sourceOf(scope);
  const manifest = repository.pathOf(join(location.path, MANIFEST_FILE));
  const paths = await repository.changedSince(commit);
  // A registry may refuse an upload until the access is set, and the upload takes it from the manifest on disk.
  const isAccessAlone =
    paths.includes(manifest) &&
    isDeepStrictEqual(
      withoutAccess((await manifestInCommit(repository, commit, manifest)) ?? {}),
      withoutAccess(readManifest(location.path, update.pkg.directory) ?? {}),
    );
  return paths
    .filter((path) => !(isAccessAlone && path === manifest))
    .map((path) => within(location.rootPath, join(repository.root, path)))
    .filter((file) => !isAbove(file) && !(source && isLeft(source, location.rootPath, file)));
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
