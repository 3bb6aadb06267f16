// What a package's own manager would do otherwise than the plan says.
import { existsSync } from "node:fs";
import type { Managers } from "../../managers/managers";
import { publishDirectoryOf } from "../../managers/pack";
import type { Problem } from "../../managers/problem";
import { npmInstallation } from "../../managers/settings/npm-installation";
import { MANAGERS } from "../../managers/table";
import { textOf, valuesOf } from "../../managers/values";
import { isOff } from "../../packages/settings";
import { printable } from "../../text/printable";
import { packingManager, shipsOurTarball } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";

const SHRINKWRAP = "npm-shrinkwrap.json";

/** The plan, the dependents' ranges and the poll all go by `name`, and would miss a release under another. */
export async function renamedProblems({ target, publish }: UpdateView, { settings }: Managers): Promise<Problem[]> {
  const { pkg, manifest } = target;
  const renamed = textOf(valuesOf(manifest.publishConfig).name);
  if (!publish || renamed === undefined || renamed === pkg.name) return [];
  const manager = isOff(target.settings.shellCommands.publish) ? undefined : packingManager(target);
  // A directory has a manifest of its own, which the build may still write. The tarball's inspection looks at that.
  if (manager === undefined || (shipsOurTarball(target) && publishDirectoryOf(target.location))) return [];
  const location = { ...target.location, manager };
  if (!(await settings.read({ location, publishing: true })).appliesPublishName) return [];
  return [
    {
      message: printable(
        `${MANAGERS[manager].title} would publish ${pkg.name} as ${renamed}, its "publishConfig.name". Propagate releases a package only under its "name".`,
      ),
      hint: 'Move that name to "name", or leave the package out of the run and publish it yourself.',
    },
  ];
}

/** For each shrinkwrap, the package's own or its workspace's, that the install will leave as it is. */
export async function shrinkwrapNotices({ target, pathOf }: UpdateView, { settings }: Managers): Promise<string[]> {
  const { location, scope, pkg } = target;
  const has = (directory: string): boolean => existsSync(pathOf(`${directory}/${SHRINKWRAP}`));
  const directories = [...new Set([scope, pkg.directory])].filter(has);
  if (directories.length === 0 || isOff(target.settings.shellCommands.install)) return [];

  const isNpm = location.manager === "npm";
  const major = isNpm ? Number.parseInt((await npmInstallation(settings.contextOf({ location }))).version, 10) : 0;
  return directories.flatMap((directory) => {
    const stale = `${directory}/${SHRINKWRAP} will keep its old versions`;
    const remedy = "Delete it, or have a script write it anew before the pack.";
    if (!isNpm) return printable(`${stale}, as ${MANAGERS[location.manager].title} does not update it. ${remedy}`);
    if (major >= 12) {
      const rename = directory === scope ? "Rename it to package-lock.json" : "Delete it";
      return printable(`${stale}, as npm ${major} neither updates nor packs it. ${rename}, or release with npm 11.`);
    }
    return directory === scope ? [] : printable(`${stale}, as npm updates only the workspace's lockfile. ${remedy}`);
  });
}
