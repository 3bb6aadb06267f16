// What differs between package managers for the user of a tried app.
import type { TrialResult } from "../engine/events";
import { PropagateError } from "../errors";
import { lockfileOf } from "../managers/copies/look";
import { manifestAt, type PackageLocation } from "../managers/location";
import type { Managers } from "../managers/managers";
import { outputOf } from "../managers/settings/context";
import type { SettingsReader } from "../managers/settings/reader";
import { MANAGERS } from "../managers/table";
import { titleOf } from "../packages/package";
import { execute } from "../system/process";
import type { Target } from "../updates/targets";

const VERIFY = "--config.verify-deps-before-run";

export async function assertHasNodeModules({ location, pkg }: Target, { settings }: Managers): Promise<void> {
  if (location.manager !== "yarn-berry") return;
  const command = { file: "yarn", args: ["config", "get", "nodeLinker"] };
  const linker = (await outputOf(command, settings.contextOf({ location }))).trim();
  if (linker === "node-modules") return;
  throw new PropagateError(
    "checks-failed",
    `${titleOf(pkg)} uses Yarn's ${linker === "pnp" ? "Plug'n'Play" : `linker "${linker}"`}, which --try cannot install into.`,
    'Set "nodeLinker: node-modules" in its .yarnrc.yml while you try, or use --rehearse.',
  );
}

/** The commands have only plain words, so every shell reads them alike. */
export async function adviceFor(
  { location }: Target,
  names: readonly string[],
  { settings }: Managers,
): Promise<Pick<TrialResult, "restore" | "runWith">> {
  const { manager, rootPath } = location;
  const { program, install } = MANAGERS[manager];
  const isLocked = lockfileOf(location) !== undefined;
  const flags = isLocked ? [] : (install.withoutLockfile(manifestAt(rootPath)) ?? []);
  // Without a lockfile, npm keeps whatever is installed for the range `*`.
  const words = manager === "npm" && !isLocked ? ["update", ...new Set(names)] : ["install"];
  const restore = { command: [program, ...words, ...flags].join(" "), cwd: rootPath };

  // Yarn looks up the commands of dependencies by the lockfile, and refuses to run if that lacks one.
  if (manager === "yarn-berry") return { restore, runWith: "npm run" };
  const installsFirst = manager === "pnpm" && (await pnpmInstallsBeforeRun(location, settings));
  return installsFirst ? { restore, runWith: `pnpm ${VERIFY}=false run` } : { restore };
}

/** From version 11 it does, unless the app was installed and up to date before the trial. */
async function pnpmInstallsBeforeRun(location: PackageLocation, settings: SettingsReader): Promise<boolean> {
  if (!(await settings.read({ location })).readsPnpmVariables) return false;
  const { env, signal } = settings.contextOf({ location });
  const probe = { file: "pnpm", args: [`${VERIFY}=error`, "exec", "node", "--version"] };
  return !(await execute(probe, { env, signal, cwd: location.path })).ok;
}
