import { registryIn } from "./npmrc";
import { ask, listOf, NPM_AS_GUEST, type Place, parsed, type Settings, type Values } from "./settings";

export async function readNpm(place: Place): Promise<Settings> {
  // The JSON form leaves out a URL that holds a password or a UUID, where this one stars out that part.
  const args = ["config", "list", "--long", "--json=false", "--workspaces=false", "--update-notifier=false"];
  const lines = (await ask({ file: "npm", args, env: NPM_AS_GUEST }, place)).matchAll(/^([^;\s]+) = (.*)$/gm);
  const values: Values = Object.fromEntries([...lines].map(([, key, value = ""]) => [key, parsed(value)]));
  const exemptions = values["min-release-age-exclude"];
  const gated = exemptions !== undefined && Boolean(values["min-release-age"] || values.before);
  return {
    exemptions: gated ? listOf(exemptions) : undefined,
    registry: async (scope) => registryIn(values, scope),
    credential: async () => undefined,
  };
}
