import { join, resolve } from "node:path";
import { booleanOf, textOf, textsOf, type Values } from "../values";
import { defaultRegistry, type ExecContext, homeOf, outputOf, variableOf } from "./context";
import { networkIn } from "./network";
import { npmInstallation } from "./npm-installation";
import {
  credentialIn,
  expandValues,
  prefixesOf,
  readNpmrc,
  scopeRegistryIn,
  scopeWithRegistry,
  settingsInVariables,
  withHome,
} from "./npmrc";
import {
  type ManagerSettings,
  type PackageQuery,
  type PublishInputs,
  publishSettingsIn,
  type RegistryAccess,
} from "./settings";

export async function readNpm(context: ExecContext): Promise<ManagerSettings> {
  const values = await npmValues(context, context.cwd);
  return {
    ignoresScripts: booleanOf(values["ignore-scripts"]) ?? false,
    checksLockfileAge: false,
    async exemptions() {
      const isGated = Number(values["min-release-age"]) > 0 || Boolean(values.before);
      if (!isGated || !(await knowsExemptions(context))) return undefined;
      return textsOf(values["min-release-age-exclude"]).flatMap((list) => list.split("\n\n"));
    },
    connection: (query) => npmConnection(values, query, context),
    publishing: async (inputs) => publishSettingsIn(withInputs(values, inputs), "npm"),
  };
}

/** npm's settings for a project: the variables, then its `.npmrc`, the user's, the global one and npm's own. */
export async function npmValues(context: ExecContext, project: string): Promise<Values> {
  return npmValuesOver((await npmInstallation(context)).defaults, context, project);
}

export function npmValuesOver(defaults: Values, context: ExecContext, project: string): Values {
  const pathIn = (value: unknown): string | undefined => {
    const path = textOf(value);
    return path && resolve(context.cwd, withHome(path, npmHome(context)));
  };
  const read = (path: string | undefined): Values => (path ? expandValues(readNpmrc(path), context) : {});

  const variables = expandValues(settingsInVariables(context, "npm_config_"), context);
  const near = { ...read(join(project, ".npmrc")), ...variables };
  const own = { ...read(pathIn(near.userconfig) ?? userNpmrc(context)), ...near };
  const { globalconfig, prefix } = { ...defaults, ...own };
  const global = read(pathIn(globalconfig) ?? pathIn(textOf(prefix) && `${prefix}/etc/npmrc`));
  const entries = Object.entries({ ...defaults, ...global, ...own });
  return Object.fromEntries(
    entries.map(([key, value]) => [key, /(^ca|:cert|:key)file$/.test(key) ? pathIn(value) : value]),
  );
}

/** The package's scope decides first, then the scope in the `scope` setting, then `registry`, whichever file sets each. */
export async function npmConnection(base: Values, query: PackageQuery, context: ExecContext): Promise<RegistryAccess> {
  const values = withInputs(base, query.publish);
  const url =
    scopeRegistryIn(values, query.scope) ??
    scopeRegistryIn(values, textOf(values.scope)) ??
    textOf(values.registry) ??
    (await defaultRegistry());
  const prefixes = prefixesOf(url);
  const scope = scopeWithRegistry(values, query.scope, textOf(values.scope));
  return { url, scope, credential: credentialIn(values, prefixes), network: networkIn(values, prefixes, context) };
}

/** `publishConfig` can hold any setting. Only a flag beats it. */
export function withInputs(values: Values, inputs: PublishInputs | undefined): Values {
  return { ...values, ...inputs?.publishConfig, ...inputs?.flags };
}

export function userNpmrc(context: ExecContext): string {
  const path = textOf(settingsInVariables(context, "npm_config_").userconfig) ?? "~/.npmrc";
  return resolve(context.cwd, withHome(path, npmHome(context)));
}

function npmHome(context: ExecContext): string {
  return variableOf(context, "HOME") || homeOf(context);
}

/** An npm that has the gate but not its exemptions would fail on the flag, or warn of it. */
function knowsExemptions(context: ExecContext): Promise<boolean> {
  return context.once("npm's exemptions", async () => {
    const help = await outputOf({ file: "npm", args: ["install", "--help"] }, context);
    return help.includes("--min-release-age-exclude");
  });
}
