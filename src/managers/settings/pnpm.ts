import { existsSync } from "node:fs";
import { join } from "node:path";
import { booleanOf, parsed, textOf, textsOf, type Values, valuesOf } from "../values";
import { defaultRegistry, type ExecContext, outputOf } from "./context";
import { hidingCredentials } from "./credentials";
import { networkIn } from "./network";
import { npmConnection, npmValues, withInputs } from "./npm";
import { credentialIn, prefixesOf, scopeRegistryIn, scopeWithRegistry } from "./npmrc";
import { pnpmSecrets } from "./pnpm-files";
import { basic, bearer, type Credential, type ManagerSettings, publishSettingsIn } from "./settings";

/** The minutes that a version must be old from pnpm 11 on, unless a setting says otherwise. */
const DEFAULT_GATE = 1440;

export async function readPnpm(context: ExecContext): Promise<ManagerSettings> {
  const listed = valuesOf(parsed(await outputOf({ file: "pnpm", args: ["config", "list", "--json"] }, context)));
  // Up to version 10 the list has npm's names, and from 11 camel case.
  const isModern = "userAgent" in listed && !("user-agent" in listed);
  const values: Values = Object.fromEntries(
    Object.entries(listed)
      .filter(([, value]) => value !== "(protected)")
      .map(([key, value]) => [/^[a-z]\w*$/.test(key) ? key.replace(/[A-Z]/g, "-$&").toLowerCase() : key, value]),
  );
  hidingCredentials(values);
  const gate = values["minimum-release-age"] ?? (isModern ? DEFAULT_GATE : 0);
  const [, major, minor] = /\bpnpm\/(\d+)\.(\d+)/.exec(String(listed.userAgent)) ?? [];
  return {
    appliesPublishName: isModern && !(major === "11" && Number(minor) < 18),
    ignoresScripts: booleanOf(values["ignore-scripts"]) ?? false,
    checksLockfileAge: isModern,
    readsPnpmVariables: isModern,
    keepsLockfile: booleanOf(values.lockfile ?? values["package-lock"]) === false,
    exemptions: async () => (Number(gate) > 0 ? textsOf(values["minimum-release-age-exclude"]) : undefined),
    trustExemptions: values["trust-policy"] === "no-downgrade" ? textsOf(values["trust-policy-exclude"]) : undefined,
    ...(isModern ? withOwnClient(values, context) : withNpmAsClient(values, context)),
  };
}

type Client = Pick<ManagerSettings, "connection" | "publishing">;

/** pnpm 10 has npm upload with a copy of the nearest `.npmrc`, so none of pnpm's own settings apply to that. */
function withNpmAsClient(values: Values, context: ExecContext): Client {
  const project = existsSync(join(context.cwd, ".npmrc")) ? context.cwd : context.rootPath;
  const helperToken = tokenHelpers(values, context);
  return {
    async connection(query) {
      if (query.publish) {
        const connection = await npmConnection(await npmValues(context, project), query, context);
        return { ...connection, credential: (await helperToken(prefixesOf(connection.url))) ?? connection.credential };
      }
      const registries = valuesOf(values.registries);
      const url =
        (query.scope && textOf(registries[query.scope])) ||
        (scopeRegistryIn(values, query.scope) ?? textOf(registries.default) ?? textOf(values.registry));
      const prefixes = prefixesOf(url);
      const credential = (await helperToken(prefixes)) ?? credentialIn(values, prefixes);
      const scope = query.scope && registries[query.scope] ? query.scope : scopeWithRegistry(values, query.scope);
      return { url, scope, credential, network: networkIn(values, prefixes, context) };
    },
    publishing: async (inputs) => publishSettingsIn(withInputs(await npmValues(context, project), inputs), "npm"),
  };
}

/** Here `publishConfig` beats a scope's registry and a flag, and its `tag` is not read. */
function withOwnClient(listed: Values, context: ExecContext): Client {
  const secrets = hidingCredentials(pnpmSecrets(context));
  const values = { ...listed, ...secrets, "strict-ssl": listed["strict-ssl"] ?? secrets["strict-ssl"] };
  const helperToken = tokenHelpers(secrets, context);
  return {
    async connection({ scope, publish }) {
      const { publishConfig = {}, flags = {} } = publish ?? {};
      const url =
        scopeRegistryIn(publishConfig, scope) ??
        textOf(publishConfig.registry) ??
        scopeRegistryIn({ ...listed, ...flags }, scope) ??
        textOf(flags.registry ?? listed.registry);
      const general = [...prefixesOf(url), ...(url === (await defaultRegistry()) ? ["default:"] : [])];
      const prefixes = general.flatMap((prefix) =>
        scope === undefined ? [prefix] : [`${prefix}${scope}:`, `${prefix.slice(0, -1)}${scope}/:`, prefix],
      );
      const credential = credentialIn({ ...secrets, ...flags }, prefixes) ?? (await helperToken(prefixes));
      return { url, scope: scopeWithRegistry(listed, scope), credential, network: networkIn(values, general, context) };
    },
    async publishing({ publishConfig, flags }) {
      const access = flags.access ?? listed.access ?? publishConfig.access;
      const provenance = flags.provenance ?? listed.provenance ?? publishConfig.provenance;
      return publishSettingsIn({ ...listed, ...flags, access, provenance }, "pnpm");
    },
  };
}

/** Runs the program that prints a registry's token, once for these settings. */
function tokenHelpers(values: Values, context: ExecContext): (prefixes: string[]) => Promise<Credential | undefined> {
  const printed = new Map<string, Promise<string>>();
  return async (prefixes) => {
    const [helper] = prefixes.flatMap((prefix) => textsOf(values[`${prefix}tokenHelper`]));
    if (helper === undefined) return undefined;
    const [file = helper, ...args] = existsSync(helper) ? [helper] : helper.split(/\s+/);
    const output = printed.get(helper) ?? outputOf({ file, args }, context);
    printed.set(helper, output);
    const header = (await output).trim();
    return /^Basic /i.test(header) ? basic(header.slice("Basic ".length)) : bearer(header.replace(/^Bearer /i, ""));
  };
}
