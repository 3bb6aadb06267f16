import { dirname } from "node:path";
import { postversionNotices, sortVersionScripts, versionScriptsIn } from "../../checks/scripts";
import { manifestAt } from "../../managers/location";
import { hasScript, MANIFEST_FILE } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import type { RunContext } from "../context";
import { versionFileEdits } from "../version-files";

/** The scripts that an update runs before its build, and a notice for each version script that it passes over. */
export async function versionScriptsOf(run: RunContext, update: Update): Promise<{ run: string[]; notices: string[] }> {
  const { targets, managers } = run;
  const { settings, location, pkg } = targets.of(update.pkg);
  if (!isVersioned(run, update) || !(settings.versionScripts || settings.postversion)) return { run: [], notices: [] };
  const [title, manifest] = [titleOf(pkg), manifestAt(location.path)];
  const own = settings.versionScripts ? sortVersionScripts(title, manifest) : { run: [], notices: [] };
  const notices = [
    ...own.notices,
    ...postversionNotices(title, manifest, settings.postversion),
    ...rootNotices(run, update),
  ];
  const hasAny = own.run.length > 0 || (settings.postversion && hasScript(manifest, "postversion"));
  if (!hasAny || !(await managers.settings.read({ location })).ignoresScripts) return { run: own.run, notices };
  return {
    run: [],
    notices: [`${title}: its version scripts are not run, as its package manager is set to ignore scripts.`],
  };
}

export async function runsPostversion(run: Pick<RunContext, "targets" | "managers">, update: Update): Promise<boolean> {
  const { settings, location, manifest } = run.targets.of(update.pkg);
  return (
    settings.postversion &&
    hasScript(manifest, "postversion") &&
    isVersioned(run, update) &&
    !(await run.managers.settings.read({ location })).ignoresScripts
  );
}

/** Whether the built-in git step gives it a new version. One that is released as it stands has had its scripts. */
function isVersioned({ targets }: Pick<RunContext, "targets">, { pkg, version, byBot }: Update): boolean {
  return (
    version !== null && version !== pkg.version && !byBot && targets.of(pkg).settings.shellCommands.git === undefined
  );
}

/** A root whose version only moves along with a shared tag is no update, and so runs no scripts. */
function rootNotices(run: RunContext, update: Update): string[] {
  return versionFileEdits(run, update)
    .filter(({ file }) => file.endsWith(`/${MANIFEST_FILE}`))
    .flatMap(({ file }) =>
      versionScriptsIn(manifestAt(dirname(run.pathOf(file)))).map(
        (name) =>
          `${file}: its version moves with the shared tag, but its ${name} script is not run. If the release needs it, call it from a member's.`,
      ),
    );
}
