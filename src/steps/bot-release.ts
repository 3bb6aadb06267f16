import type { RegistryContext } from "../managers/publisher";
import { textOf, type Values, valuesOf } from "../managers/values";
import { admits, floorOf } from "../plan/range";
import { parseSpecifier } from "../plan/specifier";
import type { Change } from "../plan/update";
import { compareVersions, parseVersion, type Version } from "../plan/version";
import { lookupError } from "../registry/errors";
import type { Registry } from "../registry/registry";
import { aside } from "../text/words";
import type { Step } from "./step";

export interface BotReleaseInput {
  readonly name: string;
  /** The version before the run. */
  readonly present: Version;
  /** The ranges that the release must have, each with the version that it is to take. */
  readonly changes: readonly (Change & { readonly takes: Version })[];
  readonly registry: Registry;
  readonly context: RegistryContext;
  readonly seconds: number;
  /** When an earlier attempt began to wait. */
  readonly since: string | undefined;
}

/** Waits for a bot to release the new ranges, and gives the version that has them. */
export const botRelease: Step<BotReleaseInput, string> = {
  describe: ({ name }) => `wait for a bot to release ${name}`,

  async run({ name, present, changes, registry, context, seconds, since = new Date().toISOString() }, tools) {
    let [released, obstacle]: (string | undefined)[] = [];
    tools.remember({ wait: { since } });
    const probe = async (): Promise<true | string | undefined> => {
      const found = await registry.manifests(context, name);
      if (found.kind === "denied") throw lookupError(name, found);
      if (found.kind !== "manifests") return found.kind === "absent" ? undefined : found.detail;
      const newer = Object.keys(found.versions)
        .flatMap((text) => parseVersion(text) ?? [])
        .filter((version) => version.pre === "" && compareVersions(version, present) > 0)
        .sort(compareVersions);
      released = newer.find(({ text }) =>
        changes.every((change) => isIn(valuesOf(found.versions[text]), change)),
      )?.text;
      const news = newer.length === 0 ? undefined : `${newer.at(-1)?.text} is out, but lacks the new ranges`;
      if (released === undefined && news !== obstacle) tools.remember({ wait: { since, obstacle: news } });
      obstacle = news;
      return released !== undefined || obstacle;
    };
    await tools.waitFor(`a bot's release of ${name}`, seconds, probe, (waited, lastAnswer) => ({
      message: `No bot has released ${name} with the new ranges after ${waited}${aside(lastAnswer)}.`,
      hint: "See whether the bot has run, or has a pull request of its own to be merged.",
    }));
    return released ?? "";
  },
};

/** Something else may have moved the range further on, and a publish may strip devDependencies. */
function isIn(
  manifest: Values,
  { field, key, from, to, takes, peerRule }: BotReleaseInput["changes"][number],
): boolean {
  if (field === "devDependencies" && manifest[field] === undefined) return true;
  const text = textOf(valuesOf(manifest[field])[key]);
  if (text === undefined || (text === from && from !== to)) return false;
  const { range = "" } = parseSpecifier(key, text) ?? {};
  if (text === to || (peerRule && admits(range, takes))) return true;
  const floor = floorOf(range);
  return floor !== undefined && compareVersions(floor, takes) >= 0;
}
