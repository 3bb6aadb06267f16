// An install reads the app's manifest and writes its lockfile. So those are as after the release while it runs, and are
// recorded first, for `recovery/trial.ts` to put back.
import { existsSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Session } from "../engine/session";
import { within } from "../files/paths";
import { writeFile } from "../files/write";
import { statePaths } from "../journal/directory";
import { writeBorrowed, writeTrying } from "../journal/trial";
import { UNFINISHED } from "../managers/copies/tree";
import { manifestAt, type PackageLocation } from "../managers/location";
import { MANAGERS } from "../managers/table";
import { applyEdits } from "../packages/edit";
import { hasScript, MANIFEST_FILE } from "../packages/manifest";
import type { Edit } from "../plan/edits";
import { CHECK_NOTES, giveBack } from "../recovery/trial";
import { installDirectories } from "../registry/overlay/layout";
import type { Packed } from "../registry/overlay/packed";
import { URL_MARK } from "../registry/overlay/server";
import { SETTINGS_FILES } from "../rehearsal/scratch";
import { removeOldCopies } from "../snapshots/copies";
import { Snapshots } from "../snapshots/snapshots";
import { Watch } from "../snapshots/watch";
import { placeOf } from "../updates/places";
import type { Trial } from "./build";
import { INSTALL_SCRIPTS } from "./copies";

/** What an install reads and may write, relative to the app's root. */
export function installInputs({ manager, rootPath }: PackageLocation): string[] {
  const names = [MANIFEST_FILE, ...MANAGERS[manager].install.lockfiles];
  const own = installDirectories(rootPath).flatMap((path) => names.map((name) => within(rootPath, join(path, name))));
  return [...own, ...SETTINGS_FILES];
}

/** The files of `edits` are relative to the app's root. */
export async function withRangesMoved<T>(
  trial: Trial,
  session: Session,
  { edits, tarballs }: { readonly edits: readonly Edit[]; readonly tarballs: readonly Packed[] },
  install: () => Promise<T>,
): Promise<T> {
  const { location } = trial.app;
  const { manager, rootPath } = location;
  const { root, configured } = trial.prepared.project;
  const pathOf = (file: string): string => join(rootPath, file);
  const contents = applyEdits(edits, pathOf);
  const modules = installDirectories(rootPath).map((path) => join(path, "node_modules"));
  const uninstalled = modules.filter((path) => !existsSync(path));
  const undoScripts = await watchScripts(trial, session);

  const files = [...new Set([...installInputs(location), ...contents.keys(), ...CHECK_NOTES])].map((file) => {
    const stats = statSync(pathOf(file), { throwIfNoEntry: false });
    return { file, before: stats ? readFileSync(pathOf(file), "base64") : null, modifiedAt: stats?.mtimeMs ?? 0 };
  });
  const locked = tarballs.flatMap(({ name, version, integrity }) => [integrity, `"${name}@npm:${version}"`]);
  removeOldCopies(statePaths(rootPath).undone);
  if (configured) writeTrying(root, rootPath);
  writeBorrowed(rootPath, { manager, files, edits, traces: [URL_MARK, UNFINISHED, ...locked] });
  try {
    for (const [file, content] of contents) writeFile(pathOf(file), content);
    return await install();
  } finally {
    // An app that was never installed may not ignore it yet.
    for (const path of uninstalled.filter(existsSync)) writeFileSync(join(path, ".gitignore"), "*\n");
    giveBack(rootPath, (message) => session.notice(message));
    writeTrying(root, undefined);
    await undoScripts?.();
  }
}

/** Gives the function that takes back what the app's own scripts, or Yarn's offline mirror, have done to its source. */
async function watchScripts(
  { app, customInstall, prepared: { project }, scratch }: Trial,
  session: Session,
): Promise<(() => Promise<unknown>) | undefined> {
  const { manager, rootPath } = app.location;
  const manifests = installDirectories(rootPath).map(manifestAt);
  const runsScripts =
    customInstall !== undefined ||
    manifests.some((manifest) => [...INSTALL_SCRIPTS, "prepublish"].some((script) => hasScript(manifest, script)));
  if (!runsScripts && manager !== "yarn") return undefined;

  const snapshots = new Snapshots({
    paths: { ...scratch.paths, undone: statePaths(rootPath).undone },
    pathOf: (file) => join(project.root, file),
    env: session.host.env,
    onCopies: ({ message }) => session.notice(message),
  });
  const watch = new Watch(snapshots, await snapshots.take(placeOf(app, project, () => false)));
  if (!watch.before.inGit) return undefined;
  return async () => {
    const changes = (await watch.changes()).filter(({ path }) => runsScripts || path.endsWith(".tgz"));
    return watch.putBack(changes, (names) => `The install changed ${names}, which is put back as it was.`);
  };
}
