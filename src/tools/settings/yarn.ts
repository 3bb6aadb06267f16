import { readNpm } from "./npm";
import { credentialIn, prefixesOf, registryIn } from "./npmrc";
import { ask, bearer, type Place, parsed, type Settings, valuesOf } from "./settings";

export async function readYarn(place: Place): Promise<Settings> {
  const lines = (await ask({ file: "yarn", args: ["config", "list", "--json"] }, place)).split("\n");
  const [yarnrc = {}, npmrc = {}] = lines
    .map((line) => valuesOf(parsed(line)))
    .flatMap(({ type, data }) => (type === "inspect" ? [valuesOf(data)] : []));
  const stored = (url: string) => credentialIn(npmrc, [...prefixesOf(url), ""]);
  let general: string | undefined;
  return {
    exemptions: undefined,
    async registry(scope) {
      const url = registryIn(npmrc, scope) ?? registryIn(yarnrc, scope);
      if (scope !== undefined || url === undefined || stored(url)) return url;
      general ??= await behindDefault(url, place);
      return general;
    },
    credential: async (url) => stored(url) ?? bearer(place.env.YARN_AUTH_TOKEN || place.env.NPM_AUTH_TOKEN),
  };
}

/** Yarn's default registry is a front for npm's, and Yarn uses there the token that is kept for npm's. */
async function behindDefault(url: string, place: Place): Promise<string | undefined> {
  const bare = { ...place, env: { ...place.env, npm_config_registry: undefined, YARN_REGISTRY: undefined } };
  const builtIn = await ask({ file: "yarn", args: ["config", "get", "registry", "--no-default-rc"] }, bare);
  return url === builtIn.trim() ? (await readNpm(bare)).registry(undefined, false) : url;
}
