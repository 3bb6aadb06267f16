// What differs between package managers for the user of a tried app.
import type { TrialResult } from "../engine/events";
import { PropagateError } from "../errors";
import { within } from "../files/paths";
import { isInLockfile, lockfileOf } from "../managers/copies/look";
import { manifestAt, type PackageLocation, readIfPresent } from "../managers/location";
import type { Managers } from "../managers/managers";
import { outputOf } from "../managers/settings/context";
import type { SettingsReader } from "../managers/settings/reader";
import { MANAGERS } from "../managers/table";
import { titleOf } from "../packages/package";
import { execute } from "../system/process";
import type { Target } from "../updates/targets";
import type { InstalledCopy } from "./memory";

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

/** Every shell reads these commands alike, as they have only plain words and double quotes. */
export async function adviceFor(
  { location }: Target,
  copies: readonly InstalledCopy[],
  { settings }: Managers,
): Promise<Pick<TrialResult, "restore" | "runWith">> {
  const { manager, rootPath } = location;
  const { program, install } = MANAGERS[manager];
  const isLocked = lockfileOf(location) !== undefined;
  const flags = isLocked ? [] : (install.withoutLockfile(manifestAt(rootPath)) ?? []);
  // Without a lockfile, npm keeps whatever is installed for the range `*`.
  const words = manager === "npm" && !isLocked ? ["update", ...new Set(copies.map(({ name }) => name))] : ["install"];
  const command = [program, ...words, ...flags].join(" ");
  const restore = { command: manager === "bun" ? removingStrays(command, location, copies) : command, cwd: rootPath };

  // Yarn looks up the commands of dependencies by the lockfile, and refuses to run if that lacks one.
  if (manager === "yarn-berry") return { restore, runWith: "npm run" };
  const installsFirst = manager === "pnpm" && (await pnpmInstallsBeforeRun(location, settings));
  return installsFirst ? { restore, runWith: `pnpm ${VERIFY}=false run` } : { restore };
}

/** Bun's install leaves a copy that its lockfile lacks. Its own shell has `rm` everywhere, but `prune` is recent. */
function removingStrays(install: string, location: PackageLocation, copies: readonly InstalledCopy[]): string {
  const lockfile = lockfileOf(location);
  const locked = (lockfile && readIfPresent(lockfile)) ?? "";
  const strays = copies.flatMap(({ name, path }) => {
    const place = within(location.rootPath, path);
    const isReplaced = /^node_modules\/(@[^/]+\/)?[^/]+$/.test(place) && isInLockfile(location, locked, name);
    return isReplaced || place.startsWith("node_modules/.bun/") ? [] : place;
  });
  if (strays.length === 0) return install;
  const arePlain = strays.every((path) => /^\w[\w@./-]*$/.test(path));
  return `bun exec "${arePlain ? `rm -rf ${strays.join(" ")} && ${install}` : `${install} && bun prune`}"`;
}

/** From version 11 it does, unless the app was installed and up to date before the trial. */
async function pnpmInstallsBeforeRun(location: PackageLocation, settings: SettingsReader): Promise<boolean> {
  if (!(await settings.read({ location })).readsPnpmVariables) return false;
  const { env, signal } = settings.contextOf({ location });
  const probe = { file: "pnpm", args: [`${VERIFY}=error`, "exec", "node", "--version"] };
  return !(await execute(probe, { env, signal, cwd: location.path })).ok;
}
