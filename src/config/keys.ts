// What each key of `.propagaterc` may hold. The check and `propagaterc.schema.json` both come from here.
// biome-ignore-all lint/suspicious/noControlCharactersInRegex: no command, name or path can hold a NUL
import { PropagateError } from "../errors";
import type { JsonObject } from "../files/json";
import { knownPlaceholders, placeholder, STRAY_PLACEHOLDER } from "./formats";
import {
  allFields,
  arrayOf,
  fields,
  flag,
  mapOf,
  number,
  oneOf,
  orFlag,
  orObject,
  type Readers,
  refined,
  textMatching,
} from "./readers";
import { repositories } from "./repositories";
import {
  CASCADES,
  COMMAND_STEPS,
  type Config,
  DEFAULTS,
  DELIVERIES,
  DEPENDENT_BUMPS,
  FORGES,
  type ForcedRelation,
  type ForgeEntry,
  RELEASERS,
  type Settings,
  STRATEGIES,
} from "./schema";

/** These two cannot both be true. */
export const RIVALS = ["strict", "allowCycles"] as const;

const command = textMatching('a command, or "" for none', /^[^\u0000]*$/u);
const name = textMatching("a string of 1 to 4096 characters", /^[^\u0000]{1,4096}$/u);
const names = arrayOf(name);
const whole = number("a whole number above 0", "integer", 1);

const host = refined(
  textMatching('keyed by hosts, such as "git.example.com" or "localhost:3000"', /^([\w.-]+|\[[\da-fA-F:]+\])(:\d+)?$/u),
  (value) => value.toLowerCase(),
);

const AN_API = 'an address without a login or a query, such as "https://git.example.com:3000"';
const api = refined(
  textMatching(AN_API, /^https?:\/\/([\w.-]+|\[[\da-fA-F:]+\])(:\d+)?(\/[\w.~%/-]*)?$/u),
  (value, { label, key }) => {
    if (URL.canParse(value)) return value;
    throw new PropagateError(
      "invalid-config",
      `${label}: "${key}" must be ${AN_API}.`,
      "Correct its host or its port.",
    );
  },
);

const tagFormat = textMatching(
  `a tag with ${placeholder("version")} in it, and no placeholder but ${knownPlaceholders()}`,
  new RegExp(String.raw`^(?![\s\S]*(${STRAY_PLACEHOLDER.source}))[\s\S]*\$\{version\}`, "u"),
);

const commitMessage = refined(
  textMatching("a message whose first line is not empty", /^[ \t]*[^\s\u0000][^\u0000]*$/u),
  (format, { label, key, warnings }) => {
    const [stray] = STRAY_PLACEHOLDER.exec(format) ?? [];
    if (stray !== undefined)
      warnings.push(
        `${label}: "${key}" has ${stray}, which stays as it is. The placeholders are ${knownPlaceholders()}.`,
      );
    return format;
  },
);

/** A word such as "false" in quotes is taken for a mistake, not for a file name. */
const SLIPS = "true|false|yes|no|on|off|null|none|n/a".replace(/[a-z]/g, (small) => `[${small}${small.toUpperCase()}]`);
const NO_FILE_WITHIN = /^\s|[\s.\\/]$|^[\\/]|[:\u0000]|(^|[\\/])\.\.([\\/]|$)/u;
const changelog = orFlag(
  textMatching(
    'true, false or a file within the package, such as "HISTORY.md"',
    new RegExp(String.raw`^(?!(${SLIPS}|\d*)$|[\s\S]*(${NO_FILE_WITHIN.source}))`, "u"),
  ),
);

const SETTINGS: Readers<Settings> = {
  shellCommands: fields(Object.fromEntries(COMMAND_STEPS.map((step) => [step, command]))),
  pollTimeout: number("a number of seconds", "number", 0),
  branches: names,
  gitTags: flag,
  tagFormat,
  commitMessage,
  versionScripts: flag,
  postversion: flag,
  runTests: flag,
  publishDirectory: name,
  changelog,
  checkTarball: flag,
  delivery: oneOf(DELIVERIES),
  autoMerge: flag,
  forgeRelease: flag,
  releasedBy: oneOf(RELEASERS),
};

export const CONFIG = fields<Config>({
  ...SETTINGS,
  directories: names,
  depth: whole,
  exclude: names,
  repositories,
  ignoredDependencies: names,
  ignoredBuilds: names,
  ignoredPublishes: names,
  forcedDependencyRelations: arrayOf(allFields<ForcedRelation>({ dependency: name, dependent: name })),
  lockstep: arrayOf(names),
  forges: mapOf(orObject(oneOf(FORGES), allFields<ForgeEntry>({ kind: oneOf(FORGES), api })), host),
  dependents: oneOf(DEPENDENT_BUMPS),
  cascade: oneOf(CASCADES),
  strategy: oneOf(STRATEGIES),
  devRelease: flag,
  refresh: flag,
  allowCycles: flag,
  strict: flag,
  concurrency: whole,
  packages: mapOf(fields<Settings>(SETTINGS)),
});

/** Checks every value's type and fills in the defaults. Unknown keys are added to `warnings`. */
export function toConfig(values: JsonObject, label: string, warnings: string[]): Config {
  const config = { ...DEFAULTS, ...CONFIG.read(values, { label, key: "", warnings }) };
  if (!RIVALS.every((key) => config[key])) return config;
  const cause = `${label}: "${RIVALS[0]}" and "${RIVALS[1]}" contradict each other.`;
  throw new PropagateError("invalid-config", cause, "Keep one of them.");
}
