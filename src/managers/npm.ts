import { npmLock } from "./copies/npm-lock";
import { UNFINISHED } from "./copies/tree";
import { fromLast, type Manager, type ManagerError, type ManagerOutput, statusIn } from "./manager";
import { readNpm, userNpmrc } from "./settings/npm";

/** In both cases, as the user may have set either. */
const UPDATE_LOCKFILE = Object.fromEntries(
  Object.entries({
    npm_config_save: "true",
    npm_config_package_lock: "true",
    npm_config_package_lock_only: "false",
  }).flatMap(([name, value]) => [
    [name, value],
    [name.toUpperCase(), value],
  ]),
);

export const npm: Manager = {
  program: "npm",
  title: "npm",
  readSettings: readNpm,
  settingsFiles: [".npmrc"],
  userFiles: (context) => [userNpmrc(context)],
  readsMemberSettings: false,
  install: {
    args: ["install", "--include=dev", "--prefer-online", "--prefer-offline=false", "--no-audit", "--no-fund"],
    lockfiles: ["package-lock.json", "npm-shrinkwrap.json"],
    withoutLockfile: () => ["--no-package-lock"],
    updateLockfile: async () => ({ env: UPDATE_LOCKFILE }),
    bypassesCache: "--prefer-online",
    lockFormat: npmLock,
    // While old and new versions are both locked, their peers may conflict.
    // Only `update` finds a request that lies below a workspace member.
    lockOnly: ([, ...args]) => [
      "update",
      `${UNFINISHED}-0`,
      ...args,
      "--package-lock-only",
      "--ignore-scripts",
      "--force",
    ],
    conflict: /\bcode ERESOLVE\b/,
    writes: [],
    notFound: [
      /No matching version found for (?<name>@?[^@\s]+)@(?<range>.*)\.$/gm,
      /\b404 +(?:The requested resource )?'(?<name>@?[^@\s]+)@(?<range>[^']*)'/g,
      /\b404 .*GET (?<url>\S+)/g,
      // A peer dependency that cannot be met is reported as a conflict.
      /Found: (?<name>@?[^@\s]+)@undefined(?:\r?\n.*\r?\n.*@"(?<range>[^"]*)")?/g,
    ],
    ageGate: {
      unit: "package",
      exempt: (list) => ({ args: [`--min-release-age-exclude=${list.join(",")}`] }),
      blocked: /with a date before|ENOVERSIONS/,
      setting: "min-release-age-exclude in .npmrc",
    },
  },
  scripts: {
    beforePack: ["prepublishOnly"],
    duringPack: ["prepack", "prepare"],
    afterUpload: ["publish", "postpublish"],
    withoutHooks: ["--ignore-scripts"],
    alwaysRunsHooks: true,
    env: {},
  },
  pack: {
    // Without the path, `workspaces` or `include-workspace-root` in an .npmrc would pack other packages too.
    args: (destination) => ["pack", "./", `--pack-destination=${destination}`],
    // npm 10 runs `prepare` even so, unless its shell is a program that does nothing. Windows has none.
    withoutScripts: ["--ignore-scripts", ...(process.platform === "win32" ? [] : ["--script-shell=true"])],
    readsDirectory: false,
    replaces: [],
  },
  publish: { words: ["publish"], readsVariables: true, readError: readNpmError, whoami: undefined },
};

/** npm ends each report with a line about its log, so an earlier report is that of an npm that a script ran. */
export function readNpmError({ stderr }: ManagerOutput): ManagerError | undefined {
  const lines = stderr.split(/\r?\n/).map((line) => /^npm (?:error|ERR!) ?(.*)/.exec(line)?.[1] ?? "\0");
  const report = lines
    .join("\n")
    .split(/^(?:\0|A complete log of this run.*|Log files were not written.*|You can rerun the command.*)$/m)
    .findLast((part) => part.trim() !== "");
  if (report === undefined) return undefined;
  const text = (fromLast(/^code \S+$/gm, report) ?? report).trim();
  return { text, status: statusIn(/^code E(\d{3})$/m, text), isScript: /^command failed$/m.test(text) };
}
