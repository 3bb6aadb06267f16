import { dirname } from "node:path";
import { manifestAt } from "../../managers/location";
import type { Managers } from "../../managers/managers";
import { hasScript, MANIFEST_FILE } from "../../packages/manifest";
import { isVersioned } from "../../updates/scripts";
import type { UpdateView } from "../../updates/update-view";
import { versionFileEdits } from "../../updates/version-files";
import { postversionNotices, sortVersionScripts, versionScriptsIn } from "../scripts";

/** The scripts that an update runs before its build, and a notice for each version script that it passes over. */
export async function versionScriptsOf(
  update: UpdateView,
  managers: Managers,
): Promise<{ run: string[]; notices: string[] }> {
  const { target, title } = update;
  const { settings, location } = target;
  if (!isVersioned(update, target) || !(settings.versionScripts || settings.postversion))
    return { run: [], notices: [] };
  const manifest = manifestAt(location.path);
  const own = settings.versionScripts ? sortVersionScripts(title, manifest) : { run: [], notices: [] };
  const notices = [
    ...own.notices,
    ...postversionNotices(title, manifest, settings.postversion),
    ...rootNotices(update),
  ];
  const hasAny = own.run.length > 0 || (settings.postversion && hasScript(manifest, "postversion"));
  if (!hasAny || !(await managers.settings.read({ location })).ignoresScripts) return { run: own.run, notices };
  return {
    run: [],
    notices: [`${title}: its version scripts are not run, as its package manager is set to ignore scripts.`],
  };
}

/** A root whose version only moves along with a shared tag is no update, and so runs no scripts. */
function rootNotices(update: UpdateView): string[] {
  return versionFileEdits(update)
    .filter(({ file }) => file.endsWith(`/${MANIFEST_FILE}`))
    .flatMap(({ file }) =>
      versionScriptsIn(manifestAt(dirname(update.pathOf(file)))).map(
        (name) =>
          `${file}: its version moves with the shared tag, but its ${name} script is not run. If the release needs it, call it from a member's.`,
      ),
    );
}
