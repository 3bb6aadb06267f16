// The build writes this out as `propagaterc.schema.json`. No command loads it.
import { isObject, type JsonObject } from "../files/json";
import { CONFIG, RIVALS } from "./keys";
import { FORMAT } from "./migrate";
import { type Config, DEFAULTS } from "./schema";

/** What an editor shows for each key. */
const DESCRIPTIONS: Readonly<Record<keyof Config, string>> = {
  directories: "Directories or globs to scan for packages, as well as this one.",
  depth: "How many levels down to look for a package.json.",
  exclude: "Globs of directories that the scan never enters.",
  repositories: "The address of each clone, by its directory. --pull clones those that are missing.",
  ignoredDependencies: "Packages left out of every plan, unless they are named on the command line.",
  ignoredBuilds: "Packages whose build step is off.",
  ignoredPublishes: "Packages that something else publishes, such as a CI job. Their dependents wait for the version.",
  forcedDependencyRelations: "Pairs of packages. When both are in a plan, the dependency goes first.",
  lockstep: "Groups of packages, or globs of names, that are always released under one version.",
  forges: "Which service runs on each git host of your own, and where its API is if that is elsewhere.",
  dependents: "The bump of the packages that depend on a released one.",
  cascade: "Whether a release moves every range on it, or only those that exclude the new version.",
  strategy: "The order of building and publishing.",
  devRelease: "Whether a change to devDependencies alone is bumped and published.",
  refresh: "Whether a package whose lockfile alone holds an old copy is installed and committed too.",
  allowCycles: "Go on through a cycle of dependencies, and write the range that closes it afterwards.",
  strict: "Stop at any cycle, even one that the plan does not touch.",
  concurrency: "How many commands run at once when no questions remain.",
  packages: "Settings for single packages, by name, directory name or path.",
  shellCommands: 'A command for each step. "" turns the step off, and an absent step is built in.',
  pollTimeout: "Seconds to wait for a version to show on the registry, or for a merge.",
  branches:
    "Globs of the branches that a dependent may be released from. By default main, master and the remote's default.",
  gitTags: "Whether the built-in git step tags each release.",
  tagFormat: "The tag, with ${name}, ${shortName} and ${version}. By default like that of the last release.",
  commitMessage: "The release commit's message, with the same placeholders as tagFormat. By default like the last one.",
  versionScripts: "Whether the preversion and version scripts run.",
  postversion: "Whether the postversion script runs, after the release commit and its tag.",
  runTests: "Whether the test step runs each package's test script.",
  publishDirectory: "The directory that is packed, relative to the package. publishConfig.directory wins.",
  changelog: "Whether each release gets a changelog entry. A string names the file, within the package.",
  checkTarball: "Whether each tarball is inspected, and compared with the previous release.",
  delivery: "How the release commit reaches its branch.",
  autoMerge: "Whether a pull request is merged once its checks pass.",
  forgeRelease: "Whether each tag gets a release on GitHub, GitLab or Gitea.",
  releasedBy: 'Who chooses the version: "bot" for semantic-release, release-please or changesets.',
};

export function jsonSchema(): JsonObject {
  const major = Number.parseInt(FORMAT, 10);
  const { properties, ...rest } = described(CONFIG.schema, new Map(Object.entries(DEFAULTS)));
  return {
    $schema: "http://json-schema.org/draft-07/schema#",
    title: ".propagaterc",
    allowComments: true,
    allowTrailingCommas: true,
    ...rest,
    properties: {
      $schema: { description: "Where an editor finds this schema." },
      version: {
        description: "The format of this file.",
        default: FORMAT,
        anyOf: [
          { type: "string", pattern: String.raw`^0*[0-${major}](\.\d+){0,2}$` },
          { type: "number", minimum: 0, exclusiveMaximum: major + 1 },
        ],
      },
      ...(isObject(properties) && properties),
    },
    not: { required: RIVALS, properties: Object.fromEntries(RIVALS.map((key) => [key, { const: true }])) },
  };
}

/** Under `packages`, a key's default is the root's value, so none is given there. */
function described(schema: JsonObject, defaults?: ReadonlyMap<string, unknown>): JsonObject {
  const descriptions = new Map(Object.entries(DESCRIPTIONS));
  const entries = Object.entries(isObject(schema.properties) ? schema.properties : {}).map(([key, own]) => {
    const fields = isObject(own) ? own : {};
    const inner = key === "packages" && isObject(fields.additionalProperties) && described(fields.additionalProperties);
    const about = { description: descriptions.get(key), default: defaults?.get(key) };
    return [key, { ...about, ...fields, ...(inner && { additionalProperties: inner }) }];
  });
  return { ...schema, properties: Object.fromEntries(entries) };
}
