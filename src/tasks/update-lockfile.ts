import { existsSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import * as v from "valibot";
import { assertAsCommittedAhead } from "../checks/updates/same-source";
import { within } from "../files/paths";
import { installFiles } from "../managers/install";
import { manifestAt } from "../managers/location";
import { hasScript, MANIFEST_FILE } from "../packages/manifest";
import { digestOfIgnored } from "../snapshots/ignored";
import type { Watch, WatchedChange } from "../snapshots/watch";
import type { Host } from "../system/process";
import { isNonEmpty, type NonEmpty } from "../text/lists";
import { packedFilesOf, servedTo, tookStandIns } from "../updates/tarballs";
import { lockfilesOf } from "../updates/targets";
import type { UpdateView } from "../updates/update-view";
import { type InstallOutput, installOutput, installWork } from "./shared/installing";
import { temporaryLockfiles } from "./shared/lockfiles";
import type { TaskType } from "./task";

const output = v.object({
  ...installOutput.entries,
  /** Whether its scripts may have changed files that git ignores, such as a build's output. */
  overwrote: v.optional(v.boolean()),
  /** Whether a shrinkwrap now differs from the one that was packed. */
  changedShrinkwrap: v.optional(v.boolean()),
});

declare module "../journal/records" {
  interface TaskOutputs {
    "update-lockfile": v.InferOutput<typeof output>;
  }
}

const SHRINKWRAP = "npm-shrinkwrap.json";
const INSTALL_SCRIPTS = ["preinstall", "install", "postinstall", "prepublish", "preprepare", "prepare", "postprepare"];

/** What a manager itself keeps in a repository, such as Yarn's cache and its offline mirror. */
const MANAGERS_OWN = /(^|\/)(node_modules\/|\.yarn\/|\.pnp\.|package\.json$)|\.(tgz|zip)$/;

/** Installs again from the real registry, so that the lockfile is what the manager would have written there. */
export const updateLockfileTask: TaskType<"update-lockfile"> = {
  shownAs: "install",
  records: "both",
  output,
  key: ({ resultOf }) => ({ installs: resultOf(["install"], "workspace") }),
  async work(task, services) {
    const updates = task.updates.filter((update) => update.isActive && update.isDone("install"));
    if (!isNonEmpty(updates) || !isDue(updates)) return undefined;
    const install = await installWork(task, updates, services);
    if (!install) return undefined;
    return {
      ...install,
      mayWrite: runsOwnScripts(updates[0]) ? undefined : managersOwn(updates[0]),
      async check() {
        for (const update of updates.filter(({ mayBePublished }) => mayBePublished))
          await assertAsCommittedAhead(update, MANIFEST_FILE);
      },
      async run(tools) {
        const result = await keepingBuilt(updates, tools.watch, services.host, () => install.run(tools));
        return { ...result, ...((await hasOtherShrinkwrap(updates)) && { changedShrinkwrap: true }) };
      },
    };
  },
};

function isDue(updates: NonEmpty<UpdateView>): boolean {
  const [first] = updates;
  if (updates.every((update) => update.isDone("update-lockfile"))) return false;
  if (updates.some(({ isPushed, request }) => isPushed || request)) return false;
  // The package is built again against what was really published.
  if (updates.some(tookStandIns)) return true;
  // Without a lockfile, the first install has brought the very bytes that went out.
  const temporary = temporaryLockfiles(first);
  const isLocked = lockfilesOf(first.target).some(
    (file) => existsSync(first.pathOf(file)) && !temporary.includes(file),
  );
  return isLocked && (first.batch.turns.length > 1 || updates.some((update) => servedTo(update).length > 0));
}

/** The install comes after the build, so what its scripts change of the packed or built source is put back. */
async function keepingBuilt(
  updates: NonEmpty<UpdateView>,
  watch: Watch | undefined,
  { env }: Host,
  install: () => Promise<InstallOutput>,
): Promise<v.InferOutput<typeof output>> {
  const [first] = updates;
  if (!watch || !runsOwnScripts(first)) return install();
  if (!watch.before.inGit) return { ...(await install()), overwrote: true };

  const { path } = first.batch.place;
  const ignored = await digestOfIgnored(path, env);
  // A build against another tarball is done again, and needs what the scripts make of the new one.
  const isBuiltAgain = updates.some((update) => tookStandIns(update) && !update.mayBePublished);
  const result = await install().finally(async () => {
    if (isBuiltAgain) return;
    const why = (names: string): string =>
      `${first.title}: its second install changed ${names}, which is put back as it was built.`;
    await watch.putBack(await builtAmong(first, await watch.changes()), why);
  });
  // An attempt that failed may have overwritten what this one has found in place.
  const wasRepeated = updates.some((update) => update.task("update-lockfile").starts > 1);
  return wasRepeated || ignored !== (await digestOfIgnored(path, env)) ? { ...result, overwrote: true } : result;
}

/** The changes to what was packed or built. Any other file may follow the lockfile, and is better as it is now. */
async function builtAmong(first: UpdateView, changes: readonly WatchedChange[]): Promise<WatchedChange[]> {
  const {
    batch,
    target: { location },
  } = first;
  const isManagers = managersOwn(first);
  const byScripts = changes.filter(({ path }) => !isManagers(path));
  if (byScripts.length === 0) return [];

  // The files in the tarballs, and their directories below each package's own.
  const packed = new Set<string>();
  for (const update of batch.workspaceUpdates.filter(({ isActive }) => isActive)) {
    const directory = within(location.rootPath, update.target.location.path);
    for (const file of (await packedFilesOf(update)).keys())
      for (const path of file.includes("/") ? [file, posix.dirname(file)] : [file])
        packed.add(posix.join(directory, path));
  }
  const wasBuilt = (file: string): boolean =>
    batch.files.writesTo(file).some(({ byScript, task }) => byScript && task !== "install");
  return byScripts.filter(({ path, file }) => packed.has(path) || packed.has(posix.dirname(path)) || wasBuilt(file));
}

/** Gives a function that says whether a file is one that the saves or the package manager write. */
function managersOwn({ batch, target: { location } }: UpdateView): (path: string) => boolean {
  const written = new Set(batch.workspaceUpdates.flatMap(({ savedFiles }) => savedFiles));
  const managers = installFiles(location).map(({ path }) => within(location.rootPath, path));
  return (path) => written.has(batch.place.fileOf(path)) || managers.includes(path) || MANAGERS_OWN.test(path);
}

function runsOwnScripts({ target, batch: { place } }: UpdateView): boolean {
  return (
    target.settings.shellCommands.install !== undefined ||
    ["", ...place.layout.members]
      .map((directory) => manifestAt(join(place.path, directory)))
      .some((manifest) => INSTALL_SCRIPTS.some((name) => hasScript(manifest, name)))
  );
}

/** A shrinkwrap ships in the tarball, and the registry may keep a dependency elsewhere than was expected. */
async function hasOtherShrinkwrap(updates: readonly UpdateView[]): Promise<boolean> {
  for (const update of updates) {
    const path = join(update.target.location.path, SHRINKWRAP);
    const packed = existsSync(path) ? (await packedFilesOf(update)).get(SHRINKWRAP) : undefined;
    if (packed && !packed.equals(readFileSync(path))) return true;
  }
  return false;
}
