import type { ManagerName } from "../packages/manager";
import type { Command } from "./process";
import { readBun } from "./settings/bun";
import { readNpm } from "./settings/npm";
import { readPnpm } from "./settings/pnpm";
import type { Place, Settings } from "./settings/settings";
import { readYarn } from "./settings/yarn";
import { readYarnBerry } from "./settings/yarn-berry";

/** What can name the registry of a publish, before the general setting does. */
export type RegistrySource = "publishConfig scope" | "scope" | "flag" | "publishConfig";

export interface AgeGate {
  /** Whether it can exempt one version, or only a whole package. */
  readonly unit: "version" | "package";
  /** Puts this list in the place of the user's own, for one command. */
  readonly exempt: (list: readonly string[]) => Pick<Command, "args" | "env">;
  readonly blocked: RegExp;
  /** Where the user lists exemptions. */
  readonly setting: string;
}

export interface Manager {
  readonly program: string;
  readonly install: readonly string[];
  /** Matches a line that says that a version, or a whole package, is not on the registry. */
  readonly notServed: RegExp;
  readonly ageGate: AgeGate | undefined;
  readonly publish: readonly string[];
  /** Whether it takes a one-time password from `npm_config_otp`. If not, only `--otp` reaches it. */
  readonly readsOtpVariable: boolean;
  readonly replaces: readonly ("workspace" | "catalog")[];
  readonly pack: (destination: string) => readonly string[];
  readonly packWithoutScripts: readonly string[];
  /** The first that is set decides. */
  readonly publishesTo: readonly RegistrySource[];
  readonly settings: (place: Place) => Promise<Settings>;
  /** A directory without any of these has the same registries and credentials as its siblings. */
  readonly settingsFiles: readonly string[];
  /** Whether a workspace member's own settings files count when it is published. */
  readonly readsMemberSettings: boolean;
  readonly readsNpmrc: boolean;
  /** Succeeds when the manager has a credential from a source that its settings do not show, such as a plugin. */
  readonly whoami: { readonly args: readonly string[]; readonly registryVariable: string } | undefined;
}

const NPM_ORDER: readonly RegistrySource[] = ["publishConfig scope", "scope", "flag", "publishConfig"];

export const MANAGERS: Readonly<Record<ManagerName, Manager>> = {
  npm: {
    program: "npm",
    install: ["install", "--include=dev", "--prefer-online", "--prefer-offline=false", "--no-audit", "--no-fund"],
    notServed: /No matching version found|\b404\b|@undefined\b/,
    ageGate: {
      unit: "package",
      exempt: (list) => ({ args: [`--min-release-age-exclude=${list.join(",")}`] }),
      blocked: /with a date before|ENOVERSIONS/,
      setting: "min-release-age-exclude in .npmrc",
    },
    // Without the path, `workspaces` or `include-workspace-root` in an .npmrc would publish other packages too.
    publish: ["publish", "./"],
    readsOtpVariable: true,
    replaces: [],
    pack: (destination) => ["pack", "./", `--pack-destination=${destination}`],
    packWithoutScripts: ["--ignore-scripts"],
    publishesTo: NPM_ORDER,
    settings: readNpm,
    settingsFiles: [".npmrc"],
    readsMemberSettings: false,
    readsNpmrc: true,
    whoami: undefined,
  },
  pnpm: {
    program: "pnpm",
    install: [
      "install",
      "--no-frozen-lockfile",
      "--prod=false",
      "--prefer-offline=false",
      "--config.confirm-modules-purge=false",
    ],
    notServed: /ERR_PNPM_(NO_MATCHING_VERSION|FETCH_404)/,
    ageGate: {
      unit: "version",
      exempt: (list) => ({ args: oneRuleEach(list).map((rule) => `--config.minimum-release-age-exclude=${rule}`) }),
      blocked: /ERR_PNPM_NO_MATURE_MATCHING_VERSION/,
      setting: "minimumReleaseAgeExclude in pnpm-workspace.yaml",
    },
    publish: ["publish", "--no-git-checks"],
    readsOtpVariable: true,
    replaces: ["workspace", "catalog"],
    pack: (destination) => ["pack", `--pack-destination=${destination}`],
    packWithoutScripts: ["--config.ignore-scripts=true"],
    publishesTo: NPM_ORDER,
    settings: readPnpm,
    settingsFiles: [".npmrc", "pnpm-workspace.yaml"],
    readsMemberSettings: true,
    readsNpmrc: true,
    whoami: { args: ["whoami"], registryVariable: "npm_config_registry" },
  },
  yarn: {
    program: "yarn",
    install: ["install", "--non-interactive", "--production=false"],
    notServed: /Couldn't find (any versions|package)|\b404\b|: (Not found|no such package)/i,
    ageGate: undefined,
    // The flag keeps it from asking for a new version; it still asks a terminal for a one-time password.
    publish: ["publish", "--non-interactive"],
    readsOtpVariable: false,
    replaces: [],
    pack: (destination) => ["pack", `--filename=${destination}/package.tgz`],
    packWithoutScripts: ["--ignore-scripts"],
    publishesTo: ["publishConfig", "scope", "flag"],
    settings: readYarn,
    settingsFiles: [".npmrc", ".yarnrc"],
    readsMemberSettings: true,
    readsNpmrc: true,
    whoami: undefined,
  },
  "yarn-berry": {
    program: "yarn",
    install: ["install", "--no-immutable"],
    notServed: /No candidates found|YN0035.*(not found|Request URL)/i,
    ageGate: {
      unit: "version",
      exempt: (list) => ({ args: [], env: { YARN_NPM_PREAPPROVED_PACKAGES: list.map(withoutCommas).join(",") } }),
      blocked: /YN0016.*quarantined/,
      setting: "npmPreapprovedPackages in .yarnrc.yml",
    },
    publish: ["npm", "publish"],
    readsOtpVariable: false,
    replaces: ["workspace", "catalog"],
    pack: (destination) => ["pack", `--out=${destination}/package.tgz`],
    // Nothing keeps it from running `prepack` and `postpack`.
    packWithoutScripts: [],
    publishesTo: ["publishConfig", "scope"],
    settings: readYarnBerry,
    settingsFiles: [".yarnrc.yml", ".env.yarn"],
    readsMemberSettings: true,
    readsNpmrc: false,
    whoami: { args: ["npm", "whoami"], registryVariable: "YARN_NPM_REGISTRY_SERVER" },
  },
  bun: {
    program: "bun",
    install: ["install", "--no-cache"],
    notServed: /No version matching|\b404\b/,
    ageGate: {
      unit: "package",
      exempt: (list) => ({ args: [`--minimum-release-age-excludes=${list.join(",")}`] }),
      blocked: /blocked by minimum-release-age/,
      setting: "install.minimumReleaseAgeExcludes in bunfig.toml",
    },
    publish: ["publish"],
    readsOtpVariable: false,
    replaces: ["workspace", "catalog"],
    pack: (destination) => ["pm", "pack", `--destination=${destination}`],
    packWithoutScripts: ["--ignore-scripts"],
    publishesTo: NPM_ORDER,
    settings: readBun,
    settingsFiles: [".npmrc", "bunfig.toml", ".env", ".env.local"],
    readsMemberSettings: false,
    readsNpmrc: true,
    whoami: { args: ["pm", "whoami"], registryVariable: "BUN_CONFIG_REGISTRY" },
  },
};

/** pnpm heeds only the first rule that matches a name: so patterns go first, and a name's versions are joined. */
function oneRuleEach(rules: readonly string[]): string[] {
  const whole: string[] = [];
  const versions = new Map<string, string[]>();
  for (const rule of rules) {
    const [, name, version] = /^(@?[^@]+)@(.+)$/.exec(rule) ?? [];
    if (name === undefined || version === undefined) whole.push(rule);
    else versions.set(name, [...(versions.get(name) ?? []), version]);
  }
  return [...whole, ...[...versions].map(([name, list]) => `${name}@${list.join("||")}`)];
}

/** Yarn splits a variable at every comma, so the pattern `{a,b}` is written as `(a|b)`. */
function withoutCommas(pattern: string): string {
  return pattern.replace(/\{([^{}]*,[^{}]*)\}/g, (_, choices: string) => `(${choices.replaceAll(",", "|")})`);
}
