import { resolve } from "node:path";
import { settingVariables } from "./custom-publish";
import { type LocatedCommand, manifestAt, type PackageLocation } from "./location";
import { lifecycleCommands, presentScripts } from "./scripts";
import { NPM_AS_GUEST } from "./settings/context";
import type { SettingsReader } from "./settings/reader";
import { MANAGERS } from "./table";
import { textOf, valuesOf } from "./values";

export interface PackOptions {
  /** An empty directory, which gets the tarball as its only file. */
  readonly destination: string;
  /** The dist-tag that scripts see. */
  readonly tag?: string | undefined;
  /** `publish`: leaves out `prepublishOnly` and `prepublish`. `all`: runs no script, as far as the manager allows. */
  readonly skipScripts?: "publish" | "all" | undefined;
}

export interface Packing {
  /** To be run in order. */
  readonly commands: readonly LocatedCommand[];
  /** The scripts that a real publish would have run first. */
  readonly skipped: readonly string[];
}

/** The commands that make a package's tarball as its manager's `publish` would. */
export async function packCommands(
  reader: SettingsReader,
  location: PackageLocation,
  { destination, tag, skipScripts }: PackOptions,
): Promise<Packing> {
  const { program, scripts, pack } = MANAGERS[location.manager];
  const early = presentScripts(location, [...scripts.beforePack, ...scripts.duringPack]);
  const hasScripts = presentScripts(location, [...early, "postpack"]).length > 0;
  const ignoresScripts = hasScripts && (await reader.read({ location, publishing: true })).ignoresScripts;
  const isSkipped = (name: string): boolean =>
    skipScripts === "all" || (skipScripts === "publish" && name.startsWith("prepublish"));
  const run = (names: readonly string[]): LocatedCommand[] =>
    lifecycleCommands(location, ignoresScripts ? [] : names.filter((name) => !isSkipped(name)), tag);
  const skipped = ignoresScripts ? [] : early.filter(isSkipped);

  const directory = publishDirectoryOf(location);
  if (directory === undefined || (pack.readsDirectory && directoryInManifest(location) !== undefined)) {
    const args = [...pack.args(destination), ...(ignoresScripts || skipScripts === "all" ? pack.withoutScripts : [])];
    const env = { ...scripts.env, ...settingVariables("tag", tag) };
    return {
      commands: [...run(scripts.beforePack), { command: { file: program, args, env }, cwd: location.path }],
      skipped,
    };
  }

  // The package's own scripts run, as under pnpm, and may be what creates the directory. npm packs it for every
  // manager: Yarn 4 refuses to, and where it has no manifest Yarn 1 and Bun would pack the sources above it.
  const { args, withoutScripts } = MANAGERS.npm.pack;
  const command = { file: "npm", args: [...args(destination), ...withoutScripts], env: NPM_AS_GUEST };
  const before = run([...scripts.beforePack, ...scripts.duringPack]);
  return { commands: [...before, { command, cwd: directory }, ...run(["postpack"])], skipped };
}

/** The directory that is packed, unless that is the package's own. */
export function publishDirectoryOf(location: PackageLocation): string | undefined {
  const { path, publishDirectory = "." } = location;
  const directory = resolve(path, directoryInManifest(location) ?? publishDirectory);
  return directory === resolve(path) ? undefined : directory;
}

function directoryInManifest({ path }: PackageLocation): string | undefined {
  return textOf(valuesOf(manifestAt(path).publishConfig).directory);
}
