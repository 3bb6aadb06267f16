import {
  ask,
  basic,
  bearer,
  listOf,
  type Place,
  parsed,
  type Settings,
  textOf,
  type Values,
  valuesOf,
} from "./settings";

export async function readYarnBerry(place: Place): Promise<Settings> {
  const lines = (await ask({ file: "yarn", args: ["config", "--json"] }, place)).split("\n");
  const listed = new Map(lines.map((line) => valuesOf(parsed(line))).map((entry) => [entry.key, entry]));
  const shown = (key: string): unknown => listed.get(key)?.effective;

  // The list leaves out secrets and the content of maps. Each costs a process, so only what is set is asked for.
  const revealed = new Map<string, unknown>();
  async function hidden(key: string): Promise<unknown> {
    if (!shown(key) || listed.get(key)?.source === "<default>") return undefined;
    const args = ["config", "get", key, "--json", "--no-redacted"];
    if (!revealed.has(key)) revealed.set(key, parsed(await ask({ file: "yarn", args }, place)));
    return revealed.get(key);
  }
  const ofScope = async (scope: string | undefined): Promise<Values> =>
    scope === undefined ? {} : valuesOf(valuesOf(await hidden("npmScopes"))[scope.slice(1)]);

  return {
    // A scope may have a gate where the project has none.
    exemptions: listed.has("npmPreapprovedPackages") ? listOf(shown("npmPreapprovedPackages")) : undefined,
    async registry(scope, publishing) {
      const own = await ofScope(scope);
      if (scope !== undefined) return textOf(publishing ? own.npmPublishRegistry : own.npmRegistryServer);
      return textOf(publishing && shown("npmPublishRegistry")) ?? textOf(shown("npmRegistryServer"));
    },
    async credential(url, scope) {
      const of = (values: Values) => bearer(values.npmAuthToken) ?? basic(values.npmAuthIdent);
      const scoped = of(await ofScope(scope));
      if (scoped) return scoped;
      const registries = valuesOf(await hidden("npmRegistries"));
      const key = url.replace(/\/$/, "");
      const own = registries[key] ?? registries[key.replace(/^[a-z]+:/, "")];
      return own ? of(valuesOf(own)) : (bearer(await hidden("npmAuthToken")) ?? basic(await hidden("npmAuthIdent")));
    },
  };
}
