// The second install of a run that builds first comes after the build, and its scripts may overwrite what was built.
import { existsSync } from "node:fs";
import { posix } from "node:path";
import { Git } from "../../git/git";
import { digestOfIgnored } from "../../git/source";
import { installFiles } from "../../managers/install";
import { manifestAt } from "../../managers/location";
import { hasScript } from "../../packages/manifest";
import type { Update } from "../../plan/update";
import { batchesIn, type NonEmpty, type RunContext } from "../context";
import { readPacked, tarballPathOf } from "../tarballs";
import type { Target } from "../targets";
import { type Difference, differencesSince, revert, takeCheckpoint } from "./checkpoint";
import { within } from "./scope";
import { tookOtherTarballs } from "./stale";
import type { SourceWatch } from "./watch";

const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall", "prepublish", "preprepare", "prepare", "postprepare"];
/** What a manager itself keeps in a repository, such as Yarn's cache and its offline mirror. */
const MANAGERS_OWN = /(^|\/)(node_modules\/|\.yarn\/|\.pnp\.|package\.json$)|\.(tgz|zip)$/;

/**
 * Installs, and puts back the packed or built source that its scripts have changed. Files that git ignores have no backup, so
 * `overwrote` says whether those may have changed.
 */
export async function installKeepingBuilt<T>(
  run: RunContext,
  watch: SourceWatch,
  updates: NonEmpty<Update>,
  install: () => Promise<T>,
): Promise<{ result: T; overwrote: boolean }> {
  const { state, host } = run;
  const target = run.targets.of(updates[0].pkg);
  if (!runsOwnScripts(run, target)) return { result: await install(), overwrote: false };
  const scope = watch.scopeOf(target);
  const source = await watch.read(scope);
  if (!source.inGit) return { result: await install(), overwrote: true };

  const git = new Git(scope.path, { env: host.env });
  const [checkpoint, ignored] = await Promise.all([takeCheckpoint(run, scope, source), digestOfIgnored(git)]);
  // A build against another tarball is done again, and needs what the scripts make of the new one.
  const isBuiltAgain = updates.some((update) => tookOtherTarballs(run, update) && !state.mayBePublished(update.id));
  const result = await install().finally(async () => {
    const changes = isBuiltAgain ? [] : await differencesSince(run, checkpoint, await watch.read(scope));
    await revert(run, checkpoint, toKeep(run, target, changes));
  });
  // An attempt that failed may have overwritten what this one has found in place.
  const wasRepeated = updates.some(({ id }) => state.task(id, "relock").wasRepeated);
  return { result, overwrote: wasRepeated || ignored !== (await digestOfIgnored(git)) };
}

/** The changes to what was packed or built. Any other file may follow the lockfile, and is better as it is now. */
function toKeep(run: RunContext, { scope, location }: Target, changes: readonly Difference[]): Difference[] {
  const { state } = run;
  const ids = batchesIn(run, scope).flat();
  const written = new Set(ids.flatMap((id) => state.filesOf(id)));
  const managers = installFiles(location).map(({ path }) => within(location.rootPath, path));
  const byScripts = changes.filter(
    ({ path }) => !written.has(`${scope}/${path}`) && !managers.includes(path) && !MANAGERS_OWN.test(path),
  );
  if (byScripts.length === 0) return [];

  const packed = new Set(state.activeAmong(ids).flatMap((update) => packedPaths(run, update)));
  const isBuilt = (path: string): boolean =>
    (state.touches.get(`${scope}/${path}`) ?? []).some(
      (touch) => touch.byScript && touch.ids.some((id) => touch.order > state.orderOf(id, "install")),
    );
  return byScripts.filter(({ path }) => packed.has(path) || packed.has(posix.dirname(path)) || isBuilt(path));
}

/** The files in its tarball, and their directories below the package's own, within the scope. */
function packedPaths(run: RunContext, update: Update): string[] {
  if (!existsSync(tarballPathOf(run, update.id) ?? "")) return [];
  const { rootPath, path } = run.targets.of(update.pkg).location;
  return [...readPacked(run, update).tarball.files.keys()]
    .flatMap((file) => (file.includes("/") ? [file, posix.dirname(file)] : [file]))
    .map((file) => posix.join(within(rootPath, path), file));
}

function runsOwnScripts({ project }: RunContext, { pkg, location, settings }: Target): boolean {
  const members = project.packages.filter(({ workspace }) => workspace !== undefined && workspace === pkg.workspace);
  return (
    settings.shellCommands.install !== undefined ||
    [location.rootPath, ...members.map(({ path }) => path)]
      .map(manifestAt)
      .some((manifest) => INSTALL_SCRIPTS.some((name) => hasScript(manifest, name)))
  );
}
