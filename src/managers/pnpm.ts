import { isAbsolute } from "node:path";
import { pnpmLock } from "./copies/pnpm-lock";
import { fromLast, type Manager, type ManagerError, type ManagerOutput, statusIn } from "./manager";
import { readNpmError } from "./npm";
import { outputOf } from "./settings/context";
import { readPnpm } from "./settings/pnpm";
import { pnpmUserFiles } from "./settings/pnpm-files";

export const pnpm: Manager = {
  program: "pnpm",
  title: "pnpm",
  readSettings: readPnpm,
  settingsFiles: [".npmrc", "pnpm-workspace.yaml"],
  userFiles: pnpmUserFiles,
  readsMemberSettings: true,
  install: {
    args: [
      "install",
      "--no-frozen-lockfile",
      "--prod=false",
      "--prefer-offline=false",
      "--config.confirm-modules-purge=false",
    ],
    lockfiles: ["pnpm-lock.yaml"],
    withoutLockfile: () => ["--no-lockfile"],
    // No variables, as an npm in an install script would complain of them.
    updateLockfile: async (settings) => ({
      args: (await settings())?.keepsLockfile ? ["--config.lockfile=true"] : [],
    }),
    // It keeps a store for each file system, and the temporary directory is often one of its own.
    async cacheOf(original, { readsPnpmVariables }) {
      const path = (await outputOf({ file: "pnpm", args: ["store", "path"] }, original)).trim().split("\n").at(-1);
      if (!path || !isAbsolute(path)) return {};
      return { [`${readsPnpmVariables ? "pnpm" : "npm"}_config_store_dir`]: path.replace(/[\\/]v\d+$/, "") };
    },
    lockFormat: pnpmLock,
    lockOnly: (args) => [...args, "--lockfile-only", "--fix-lockfile", "--ignore-scripts"],
    writes: [{ path: "pnpm-workspace.yaml", commit: "always" }],
    notFound: [
      /No matching version found for (?<name>@?[^@\s]+)@(?<range>.*?)(?: while fetching| published by|$)/gm,
      /GET (?<url>\S+): .*\b404\b/g,
      /returned HTTP 404 for (?<url>\S+)/g,
    ],
    ageGate: {
      unit: "version",
      exempt: (list) => ({ args: oneRuleEach(list).map((rule) => `--config.minimum-release-age-exclude=${rule}`) }),
      blocked: /ERR_PNPM_(NO_MATURE_MATCHING_VERSION|MINIMUM_RELEASE_AGE_VIOLATION)/,
      setting: "minimumReleaseAgeExclude in pnpm-workspace.yaml",
    },
    trustGate: {
      unit: "version",
      exempt: (list) => ({ args: oneRuleEach(list).map((rule) => `--config.trust-policy-exclude=${rule}`) }),
      blocked: /ERR_PNPM_TRUST_DOWNGRADE|High-risk[\s│]+trust[\s│]+downgrade/,
      setting: "trustPolicyExclude in pnpm-workspace.yaml",
    },
  },
  scripts: {
    beforePack: ["prepublishOnly", "prepublish"],
    duringPack: ["prepack", "prepare"],
    afterUpload: ["publish", "postpublish"],
    withoutHooks: ["--config.enable-pre-post-scripts=false"],
    alwaysRunsHooks: false,
    // From version 11, pnpm installs before it runs a script whenever a manifest has changed.
    env: { pnpm_config_verify_deps_before_run: "false", PNPM_CONFIG_VERIFY_DEPS_BEFORE_RUN: "false" },
  },
  pack: {
    args: (destination) => ["pack", `--pack-destination=${destination}`],
    withoutScripts: ["--config.ignore-scripts=true"],
    readsDirectory: true,
    replaces: ["workspace", "catalog"],
  },
  publish: { words: ["publish"], readsVariables: true, refusesRepeatedFlag: true, readError, whoami: undefined },
};

/** pnpm 10 heeds only the first rule that matches a name: so patterns go first, and a name's versions are joined. */
function oneRuleEach(rules: readonly string[]): string[] {
  const whole: string[] = [];
  const versions = new Map<string, string[]>();
  for (const rule of rules) {
    const [, name, version] = /^(@?[^@]+)@(.+)$/.exec(rule) ?? [];
    if (name === undefined || version === undefined) whole.push(rule);
    else versions.set(name, [...(versions.get(name) ?? []), version]);
  }
  const joined = [...whole, ...[...versions].map(([name, list]) => `${name}@${list.join("||")}`)];
  // pnpm 10 reads an option that is given once as a string, and takes each of its letters for a rule.
  return joined.length === 1 ? [...joined, ...joined] : joined;
}

/** pnpm 12 reports on stderr, and earlier versions on stdout. pnpm 10 leaves the upload and its errors to npm. */
function readError(output: ManagerOutput): ManagerError | undefined {
  const own =
    fromLast(/^Error: +(ERR_PNPM_\w+|×)/gm, output.stderr) ??
    fromLast(/^(\[(E[A-Z\d_]+)\]|\u2009(E[A-Z\d_]+)\u2009)/gm, output.stdout);
  const text = own?.replace(/^\s+at .*$/gm, "").trim();
  if (text === undefined) return readNpmError(output);
  return {
    text,
    status: statusIn(/^\[E(\d{3})\]|\(status (\d{3})\b/, text),
    isScript: /^.{0,30}(ELIFECYCLE|LIFECYCLE_SCRIPT_FAILED)/.test(text),
  };
}
