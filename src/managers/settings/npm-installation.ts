import { existsSync, realpathSync } from "node:fs";
import { basename, delimiter, dirname, join } from "node:path";
import { manifestAt } from "../location";
import { textOf, type Values } from "../values";
import { type ExecContext, NPM_AS_GUEST, outputOf, variableOf } from "./context";
import { expandValues, readNpmrc } from "./npmrc";

/** What the npm on the PATH brings with it. */
export interface NpmInstallation {
  readonly version: string;
  /** The settings that apply where no file or variable says otherwise. */
  readonly defaults: Values;
}

/** Reads npm's own files where the PATH leads straight to them. Behind a shim, as on Windows, npm is asked once. */
export function npmInstallation(context: ExecContext): Promise<NpmInstallation> {
  return context.once(
    `npm on ${variableOf(context, "PATH")}`,
    async () => installationOnDisk(context) ?? askNpm(context),
  );
}

export function installationOnDisk(context: ExecContext): NpmInstallation | undefined {
  const [script, node] = [findOnPath("npm", context), findOnPath("node", context)];
  if (script === undefined || node === undefined || basename(script) !== "npm-cli.js") return undefined;
  const directory = dirname(dirname(script));
  const version = textOf(manifestAt(directory).version);
  if (version === undefined) return undefined;
  const prefix = variableOf(context, "PREFIX") || dirname(dirname(node));
  return { version, defaults: { prefix, ...expandValues(readNpmrc(join(directory, "npmrc")), context) } };
}

async function askNpm(context: ExecContext): Promise<NpmInstallation> {
  // `--global` leaves out the project's settings, which differ from package to package.
  const args = ["config", "get", "npm-version", "globalconfig", "--global", "--json=false", "--update-notifier=false"];
  const { globalconfig, "npm-version": version } = Object.fromEntries(
    [...(await outputOf({ file: "npm", args, env: NPM_AS_GUEST }, context)).matchAll(/^([\w-]+)=(.*)$/gm)].map(
      ([, key, value]) => [key, value],
    ),
  ) as Values;
  return { version: textOf(version) ?? "0.0.0", defaults: { globalconfig } };
}

function findOnPath(name: string, context: ExecContext): string | undefined {
  const directories = (variableOf(context, "PATH") ?? "").split(delimiter).filter(Boolean);
  const path = directories.map((directory) => join(directory, name)).find(existsSync);
  return path === undefined ? undefined : realpathSync(path);
}
