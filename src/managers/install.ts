import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "../system/process";
import type { FreshRelease } from "./install-failure";
import { type LocatedCommand, manifestAt, type PackageLocation } from "./location";
import type { Gate, InstallFile } from "./manager";
import { isPlainName, isPlainVersion, type Release } from "./release";
import { UnreadableSettings } from "./settings/context";
import type { SettingsReader } from "./settings/reader";
import { MANAGERS } from "./table";

export interface InstallOptions {
  /** The versions that this run has published. No others are exempted from a gate. */
  readonly fresh: readonly FreshRelease[];
  /** Whether a package that has no lockfile is to stay without one. */
  readonly noNewLockfile?: boolean;
  /** Where the location is a copy: the directory of the original. */
  readonly original?: string | undefined;
}

export interface Install extends LocatedCommand {
  /** A lockfile that the manager cannot do without: to be removed once the package is packed, and never committed. */
  readonly temporaryFiles: readonly string[];
}

/** `fresh` is added to the user's exemptions from each gate for this command alone. The gates themselves stay. */
export async function installCommand(
  reader: SettingsReader,
  location: PackageLocation,
  { fresh, noNewLockfile, original }: InstallOptions,
): Promise<Install> {
  const { rootPath, manager } = location;
  const { program, install } = MANAGERS[manager];
  const { ageGate, trustGate, lockfiles } = install;
  // The manager's errors may repeat a credential, which is hidden only once it has been read. With a scope, all apply.
  await unlessUnreadable(async () =>
    (await reader.read({ location })).connection({ scope: "@any", publish: undefined }),
  );
  const isLocked = lockfiles.some((file) => existsSync(join(rootPath, file)));
  const lockArgs = noNewLockfile && !isLocked ? install.withoutLockfile(manifestAt(rootPath)) : [];
  const relock = isLocked
    ? await install.updateLockfile?.(() => unlessUnreadable(() => reader.read({ location })))
    : undefined;

  const cache = await unlessUnreadable(async () =>
    original === undefined
      ? undefined
      : install.cacheOf?.({ ...reader.contextOf({ location }), cwd: original }, await reader.read({ location })),
  );

  const exemptions = [
    await exemptFrom(ageGate, fresh, () => exemptionsOf(reader, location)),
    await exemptFrom(
      trustGate,
      fresh.filter(({ isOutside }) => !isOutside),
      () => trustExemptionsOf(reader, location),
    ),
  ];
  return {
    command: {
      file: program,
      args: [...install.args, ...(lockArgs ?? []), ...(relock?.args ?? []), ...exemptions.flatMap(({ args }) => args)],
      env: Object.assign({ ...cache, ...relock?.env }, ...exemptions.map(({ env }) => env)),
    },
    cwd: rootPath,
    temporaryFiles: lockArgs === undefined ? [join(rootPath, lockfiles[0])] : [],
  };
}

/** What an install, built in or custom, may write besides the lockfile, and what must be committed with that. */
export function installFiles({ manager, rootPath }: PackageLocation): InstallFile[] {
  return MANAGERS[manager].install.writes.map((file) => ({ ...file, path: join(rootPath, file.path) }));
}

/** Leaves out what a manager would take for a pattern. */
export function plainReleases(releases: readonly Release[]): Release[] {
  return releases.filter(({ name, version }) => isPlainName(name) && isPlainVersion(version));
}

export function exemptionsOf(
  reader: SettingsReader,
  location: PackageLocation,
): Promise<readonly string[] | undefined> {
  return unlessUnreadable(async () => (await reader.read({ location })).exemptions());
}

export function trustExemptionsOf(
  reader: SettingsReader,
  location: PackageLocation,
): Promise<readonly string[] | undefined> {
  return unlessUnreadable(async () => (await reader.read({ location })).trustExemptions);
}

/** `readOwn` gives the user's exemptions, or nothing where the gate is off. */
async function exemptFrom(
  gate: Gate | undefined,
  fresh: readonly Release[],
  readOwn: () => Promise<readonly string[] | undefined>,
): Promise<Pick<Command, "args" | "env">> {
  const added = plainReleases(fresh).map(({ name, version }) =>
    gate?.unit === "version" ? `${name}@${version}` : name,
  );
  const own = gate && added.length > 0 ? await readOwn() : undefined;
  return gate && own ? gate.exempt([...new Set([...own, ...added])]) : { args: [] };
}

/** Where the settings cannot be read, the install is left to fail in the manager's own words. */
async function unlessUnreadable<T>(read: () => Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof UnreadableSettings) return undefined;
    throw error;
  }
}
