import type { ManagerName } from "../packages/manager";
import type { Command, Environment } from "../system/process";
import { settingVariables } from "./custom-publish";
import { type LocatedCommand, manifestAt, type PackageLocation } from "./location";
import { NPM_AS_GUEST } from "./settings/context";
import type { SettingsReader } from "./settings/reader";
import { MANAGERS } from "./table";
import { textOf, valuesOf } from "./values";

/** Runs in the package's directory, and starts no install. */
export function scriptCommand(manager: ManagerName, script: string): Command {
  return { file: MANAGERS[manager].program, args: ["run", script], env: scriptEnvironment(manager) };
}

/** For a custom build or test command: keeps the scripts that it runs from starting an install. */
export function scriptEnvironment(manager: ManagerName): Environment {
  return MANAGERS[manager].scripts.env;
}

/** The commands for the scripts that the manager's `publish` runs once the registry has taken the tarball. */
export async function afterUploadCommands(
  reader: SettingsReader,
  location: PackageLocation,
  tag: string | undefined,
): Promise<LocatedCommand[]> {
  const commands = lifecycleCommands(location, MANAGERS[location.manager].scripts.afterUpload, tag);
  return commands.length > 0 && (await reader.read({ location, publishing: true })).ignoresScripts ? [] : commands;
}

/** Those of the scripts that the package has. */
export function presentScripts({ path }: PackageLocation, names: readonly string[]): string[] {
  const scripts = valuesOf(manifestAt(path).scripts);
  return names.filter((name) => textOf(scripts[name]) !== undefined);
}

/** Runs each of the scripts that the package has, once, and no `pre` or `post` script that is not among them. */
export function lifecycleCommands(
  location: PackageLocation,
  names: readonly string[],
  tag: string | undefined,
): LocatedCommand[] {
  const { program, scripts } = MANAGERS[location.manager];
  const env = { ...scripts.env, ...settingVariables("tag", tag) };
  const pending = presentScripts(location, names);
  const commands: Command[] = [];
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    const next = pending[0];
    // The manager runs it as the hook of the next script.
    if (scripts.alwaysRunsHooks && name === `pre${next}` && presentScripts(location, [`post${next}`]).length === 0) {
      commands.push({ file: program, args: ["run", pending.shift() ?? ""], env });
      continue;
    }
    const hooks = presentScripts(location, [`pre${name}`, `post${name}`]);
    // Switching hooks off reaches the scripts that this one runs too, so it is the last resort.
    const runsNextAsHook = scripts.alwaysRunsHooks && hooks.length === 1 && hooks[0] === pending[0];
    if (runsNextAsHook) pending.shift();
    if (hooks.length === 0 || runsNextAsHook) commands.push({ file: program, args: ["run", name], env });
    else if (scripts.withoutHooks) commands.push({ file: program, args: [...scripts.withoutHooks, "run", name], env });
    else commands.push({ file: "npm", args: ["--ignore-scripts", "run", name], env: { ...env, ...NPM_AS_GUEST } });
  }
  return commands.map((command) => ({ command, cwd: location.path }));
}
