// The shape of the configuration once it is read, and its defaults.

/** The steps that run a command, in order. Save comes before them all. */
export const COMMAND_STEPS = ["poll", "install", "build", "test", "git", "publish"] as const;
export const DEPENDENT_BUMPS = ["patch", "minor", "major", "inherit", "auto"] as const;
export const CASCADES = ["always", "needed"] as const;
export const STRATEGIES = ["stepwise", "build-first", "together", "staged"] as const;
export const AUTH_TYPES = ["web", "legacy"] as const;
export const DELIVERIES = ["push", "pull-request"] as const;
export const RELEASERS = ["propagate", "bot"] as const;
export const FORGES = ["github", "gitlab", "gitea"] as const;
export type ForgeKind = (typeof FORGES)[number];

/** A forge whose API is not where its remotes' URLs suggest. */
export interface ForgeEntry {
  readonly kind: ForgeKind;
  readonly api: string;
}

export type AuthType = (typeof AUTH_TYPES)[number];
export type Strategy = (typeof STRATEGIES)[number];
export type CommandStep = (typeof COMMAND_STEPS)[number];
export type DependentBump = (typeof DEPENDENT_BUMPS)[number];
export type CascadeMode = (typeof CASCADES)[number];

export interface ForcedRelation {
  readonly dependency: string;
  readonly dependent: string;
}

/** What can be set for the whole root, and again for one package. */
export interface Settings {
  /** An absent step is built in; an empty one is off. */
  readonly shellCommands: Readonly<Partial<Record<CommandStep, string>>>;
  readonly pollTimeout: number;
  readonly branches: readonly string[] | undefined;
  readonly gitTags: boolean;
  /** Absent, each is inferred from the package manager's settings and the last release. */
  readonly tagFormat: string | undefined;
  readonly commitMessage: string | undefined;
  readonly versionScripts: boolean;
  readonly postversion: boolean;
  readonly runTests: boolean;
  /** Relative to the package. Its manifest's `publishConfig.directory` wins. */
  readonly publishDirectory: string | undefined;
  /** A string names the file, within the package. */
  readonly changelog: boolean | string;
  readonly checkTarball: boolean;
  readonly delivery: (typeof DELIVERIES)[number];
  readonly autoMerge: boolean;
  readonly forgeRelease: boolean;
  readonly releasedBy: (typeof RELEASERS)[number];
}

export interface Config extends Settings {
  readonly directories: readonly string[];
  readonly depth: number;
  readonly exclude: readonly string[];
  /** The address of each clone, by its directory as a plan spells it. */
  readonly repositories: Readonly<Record<string, string>>;
  readonly ignoredDependencies: readonly string[];
  readonly ignoredBuilds: readonly string[];
  readonly ignoredPublishes: readonly string[];
  readonly forcedDependencyRelations: readonly ForcedRelation[];
  readonly lockstep: readonly (readonly string[])[];
  /** By host, with its port if it has one. */
  readonly forges: Readonly<Record<string, ForgeKind | ForgeEntry>>;
  readonly dependents: DependentBump;
  readonly cascade: CascadeMode;
  readonly strategy: Strategy;
  readonly devRelease: boolean;
  readonly refresh: boolean;
  readonly allowCycles: boolean;
  readonly strict: boolean;
  readonly concurrency: number;
  readonly packages: Readonly<Record<string, Partial<Settings>>>;
}

export const DEFAULTS: Config = {
  directories: [],
  depth: 1,
  exclude: [],
  repositories: {},
  shellCommands: {},
  ignoredDependencies: [],
  ignoredBuilds: [],
  ignoredPublishes: [],
  forcedDependencyRelations: [],
  lockstep: [],
  pollTimeout: 3600,
  branches: undefined,
  gitTags: true,
  tagFormat: undefined,
  commitMessage: undefined,
  versionScripts: true,
  postversion: false,
  runTests: false,
  publishDirectory: undefined,
  changelog: false,
  checkTarball: true,
  delivery: "push",
  autoMerge: false,
  forgeRelease: false,
  releasedBy: "propagate",
  forges: {},
  strategy: "stepwise",
  dependents: "patch",
  cascade: "always",
  devRelease: true,
  refresh: false,
  allowCycles: false,
  strict: false,
  concurrency: 4,
  packages: {},
};
