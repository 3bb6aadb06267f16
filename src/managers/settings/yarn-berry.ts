import { booleanOf, parsed, textOf, textsOf, type Values, valuesOf } from "../values";
import { defaultRegistry, type ExecContext, outputOf } from "./context";
import { hidingCredentials } from "./credentials";
import { extraAuthorities, fileText, type Network } from "./network";
import { basic, bearer, type Credential, type ManagerSettings, publishSettingsIn } from "./settings";

type Setting = (key: string) => Promise<unknown>;

export async function readYarnBerry(context: ExecContext): Promise<ManagerSettings> {
  const lines = (await outputOf({ file: "yarn", args: ["config", "--json"] }, context)).split("\n");
  const listed = new Map(lines.map((line) => valuesOf(parsed(line))).map((entry) => [entry.key, entry]));
  const shown = (key: string): unknown => listed.get(key)?.effective;

  // The list leaves out secrets and the content of maps. Each costs a process, so only what is set is asked for.
  const revealed = new Map<string, Promise<unknown>>();
  const hidden: Setting = async (key) => {
    if (!shown(key) || listed.get(key)?.source === "<default>") return undefined;
    const args = ["config", "get", key, "--json", "--no-redacted"];
    const reveal = async (): Promise<unknown> =>
      hidingCredentials({ [key]: parsed(await outputOf({ file: "yarn", args }, context)) })[key];
    if (!revealed.has(key)) revealed.set(key, reveal());
    return revealed.get(key);
  };

  return {
    ignoresScripts: false,
    checksLockfileAge: false,
    // A scope may have a gate where the project has none.
    exemptions: async () =>
      listed.has("npmPreapprovedPackages") ? textsOf(shown("npmPreapprovedPackages")) : undefined,
    async connection({ scope, publish }) {
      const own = scope === undefined ? {} : valuesOf(valuesOf(await hidden("npmScopes"))[scope.slice(1)]);
      const url = publish
        ? (textOf(publish.publishConfig.registry) ??
          textOf(own.npmPublishRegistry ?? shown("npmPublishRegistry") ?? shown("npmRegistryServer")))
        : textOf(own.npmRegistryServer ?? shown("npmRegistryServer"));
      const network = await networkFor(url, shown, hidden, context);
      const isDefault = url?.replace(/\/$/, "") === listed.get("npmRegistryServer")?.default;
      const place = { url, network, behind: isDefault ? await defaultRegistry() : undefined };
      if (url === undefined || credentialIn(own)) return { ...place, credential: credentialIn(own) };

      const registries = valuesOf(await hidden("npmRegistries"));
      const key = url.replace(/\/$/, "");
      const entry = registries[key] ?? registries[key.replace(/^[a-z]+:/, "")];
      if (entry) return { ...place, credential: credentialIn(valuesOf(entry)) };
      // A token that names no registry goes only where Yarn would send it.
      if (!publish && scope === undefined && !shown("npmAlwaysAuth")) return { ...place, credential: undefined };
      return { ...place, credential: bearer(await hidden("npmAuthToken")) ?? basic(await hidden("npmAuthIdent")) };
    },
    async publishing({ publishConfig, flags }) {
      const access = flags.access ?? publishConfig.access ?? shown("npmPublishAccess");
      const provenance = flags.provenance ?? publishConfig.provenance ?? shown("npmPublishProvenance") ?? false;
      return publishSettingsIn({ tag: flags.tag, access, provenance }, "yarn-berry");
    },
  };
}

function credentialIn({ npmAuthToken, npmAuthIdent }: Values): Credential | undefined {
  return bearer(npmAuthToken) ?? basic(npmAuthIdent);
}

/** Yarn reads none of the usual proxy variables. Of the `networkSettings` for a host, the longest pattern decides. */
async function networkFor(
  url: string | undefined,
  shown: (key: string) => unknown,
  hidden: Setting,
  context: ExecContext,
): Promise<Network> {
  const host = url !== undefined && URL.canParse(url) ? new URL(url).hostname : "";
  const { default: picomatch } = await import("picomatch");
  const matching = Object.entries(valuesOf(await hidden("networkSettings")))
    .filter(([pattern]) => picomatch.isMatch(host, pattern))
    .sort(([a], [b]) => b.length - a.length);
  const setting = (key: string): unknown =>
    matching.map(([, values]) => valuesOf(values)[key]).find((value) => typeof value === "string") ?? shown(key);
  return {
    httpProxy: textOf(setting("httpProxy")),
    httpsProxy: textOf(setting("httpsProxy")),
    noProxy: [],
    ca: fileText(setting("httpsCaFilePath"), context),
    extraCa: extraAuthorities(context),
    cert: fileText(setting("httpsCertFilePath"), context),
    key: fileText(setting("httpsKeyFilePath"), context),
    strictSsl: booleanOf(shown("enableStrictSsl")) ?? true,
  };
}
