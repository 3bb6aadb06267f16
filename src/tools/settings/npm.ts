import { registryIn } from "./npmrc";
import { ask, listOf, NPM_AS_GUEST, type Place, parsed, type Settings, valuesOf } from "./settings";

export async function readNpm(place: Place): Promise<Settings> {
  const args = ["config", "list", "--json", "--workspaces=false", "--update-notifier=false"];
  const values = valuesOf(parsed(await ask({ file: "npm", args, env: NPM_AS_GUEST }, place)));
  const exemptions = values["min-release-age-exclude"];
  const gated = exemptions !== undefined && Boolean(values["min-release-age"] || values.before);
  return {
    exemptions: gated ? listOf(exemptions) : undefined,
    registry: async (scope) => registryIn(values, scope),
    credential: async () => undefined,
  };
}
