import { booleanOf, parsed, textOf, type Values, valuesOf } from "../values";
import { LOCKFILE_FLAGS } from "../yarn-flags";
import { defaultRegistry, type ExecContext, outputOf, variableOf } from "./context";
import { hidingCredentials } from "./credentials";
import { networkIn } from "./network";
import { credentialIn, prefixesOf, scopeRegistryIn, scopeWithRegistry } from "./npmrc";
import { bearer, type ManagerSettings, publishSettingsIn } from "./settings";

export async function readYarn(context: ExecContext): Promise<ManagerSettings> {
  const lines = (await outputOf({ file: "yarn", args: ["config", "list", "--json"] }, context)).split("\n");
  const [yarnrc = {}, npmrc = {}] = lines
    .map((line) => valuesOf(parsed(line)))
    .flatMap(({ type, data }) => (type === "inspect" ? [hidingCredentials(valuesOf(data))] : []));
  // Yarn lists its defaults with its own file, and they too outrank `.npmrc`.
  const values: Values = { ...npmrc, ...yarnrc };
  // A line such as `--publish.tag next` in `.yarnrc` adds that flag.
  const addedFlag = (name: string): unknown => yarnrc[`--publish.${name}`] ?? yarnrc[`--${name}`];

  async function generalRegistry(flag: unknown): Promise<string | undefined> {
    const url = textOf(flag) ?? textOf(npmrc.registry) ?? textOf(yarnrc.registry);
    return url === undefined || credentialIn(npmrc, prefixesOf(url)) ? url : behindDefault(url, context);
  }

  return {
    ignoresScripts: [values["ignore-scripts"], addedFlag("ignore-scripts")].some(booleanOf),
    checksLockfileAge: false,
    keepsLockfile: LOCKFILE_FLAGS.some((key) => booleanOf(yarnrc[key])),
    exemptions: async () => undefined,
    async connection({ scope, publish }) {
      const url =
        textOf(publish?.publishConfig.registry) ??
        scopeRegistryIn({ ...yarnrc, ...npmrc }, scope) ??
        (await generalRegistry(publish?.flags.registry));
      const prefixes = prefixesOf(url);
      // A token that names no registry goes only where Yarn would send it.
      const sendsAny = publish !== undefined || scope !== undefined || booleanOf(values["always-auth"]);
      const token = variableOf(context, "YARN_AUTH_TOKEN") || variableOf(context, "NPM_AUTH_TOKEN");
      const unnamed = sendsAny ? (credentialIn(npmrc, [""]) ?? (publish && bearer(token))) : undefined;
      const credential = credentialIn(npmrc, prefixes) ?? unnamed;
      const general = textOf(npmrc.registry) ?? textOf(yarnrc.registry);
      const front = general !== url && url === (await generalRegistry(undefined)) ? general : undefined;
      return {
        url,
        scope: scopeWithRegistry(values, scope),
        front,
        credential,
        network: networkIn(values, [], context),
      };
    },
    async publishing({ publishConfig, flags }) {
      const flag = (name: string): unknown => flags[name] ?? addedFlag(name);
      const access = flag("access") ?? publishConfig.access;
      return publishSettingsIn({ tag: flag("tag"), access, provenance: false }, "yarn");
    },
  };
}

/** Yarn's default registry is a front for npm's, and Yarn uses there the token that is kept for npm's. */
async function behindDefault(url: string, context: ExecContext): Promise<string> {
  const unset = Object.keys(context.env).filter((name) => /^(npm_config|yarn)_registry$/i.test(name));
  const env = Object.fromEntries(unset.map((name) => [name, undefined]));
  const command = { file: "yarn", args: ["config", "get", "registry", "--no-default-rc"], env };
  const builtIn = await context.once("Yarn's default registry", () => outputOf(command, context));
  return url.replace(/\/$/, "") === builtIn.trim() ? defaultRegistry() : url;
}
