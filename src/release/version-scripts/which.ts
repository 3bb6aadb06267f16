import { dirname } from "node:path";
import { sortVersionScripts, versionScriptsIn } from "../../checks/scripts";
import { manifestAt } from "../../managers/location";
import { MANIFEST_FILE } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import type { RunContext } from "../context";
import { versionFileEdits } from "../version-files";

/** The version scripts that an update runs, and a notice for each that it passes over. */
export async function versionScriptsOf(run: RunContext, update: Update): Promise<{ run: string[]; notices: string[] }> {
  const { targets, managers } = run;
  const { settings, location, pkg } = targets.of(update.pkg);
  // A version that is released as it stands has had its scripts.
  const isBumped = update.version !== null && update.version !== update.pkg.version && !update.byBot;
  if (!isBumped || !settings.versionScripts || settings.shellCommands.git !== undefined)
    return { run: [], notices: [] };
  const own = sortVersionScripts(titleOf(pkg), manifestAt(location.path));
  const sorted = { run: own.run, notices: [...own.notices, ...rootNotices(run, update)] };
  if (sorted.run.length === 0 || !(await managers.settings.read({ location })).ignoresScripts) return sorted;
  return {
    run: [],
    notices: [`${titleOf(pkg)}: its version scripts are not run, as its package manager is set to ignore scripts.`],
  };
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
