import { readNpm } from "./npm";
import { credentialIn, prefixesOf, registryIn } from "./npmrc";
import { ask, basic, bearer, listOf, type Place, parsed, type Settings, textOf, valuesOf } from "./settings";

export async function readPnpm(place: Place): Promise<Settings> {
  const values = valuesOf(parsed(await ask({ file: "pnpm", args: ["config", "list", "--json"] }, place)));
  const gate = values["minimum-release-age"] ?? values.minimumReleaseAge;
  const exemptions = listOf(values["minimum-release-age-exclude"] ?? values.minimumReleaseAgeExclude);
  // Up to version 10, pnpm hands the upload to npm, which knows none of pnpm's own settings.
  const uploadsWithNpm = /^pnpm\/(\d|10)\./.test(String(values["user-agent"]));
  let npm: Settings | undefined;
  return {
    exemptions: Number(gate) > 0 ? exemptions : undefined,
    async registry(scope, publishing) {
      if (!publishing || !uploadsWithNpm) {
        return textOf(valuesOf(values.registries)[scope ?? "default"]) ?? registryIn(values, scope);
      }
      npm ??= await readNpm(place);
      return npm.registry(scope, publishing);
    },
    async credential(url) {
      const prefixes = prefixesOf(url);
      const [helper] = prefixes.flatMap((prefix) => listOf(values[`${prefix}tokenHelper`]));
      if (helper === undefined) return credentialIn(values, prefixes);
      const header = (await ask({ file: helper, args: [] }, place)).trim();
      return /^Basic /i.test(header) ? basic(header.slice("Basic ".length)) : bearer(header.replace(/^Bearer /i, ""));
    },
  };
}
