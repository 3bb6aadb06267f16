import { bunLock } from "./copies/bun-lock";
import { fromLast, type Manager, type ManagerError, type ManagerOutput, statusIn } from "./manager";
import { bunUserFiles, readBun } from "./settings/bun";

export const bun: Manager = {
  program: "bun",
  title: "Bun",
  readSettings: readBun,
  settingsFiles: [".npmrc", "bunfig.toml", ".env", ".env.local"],
  userFiles: bunUserFiles,
  readsMemberSettings: false,
  install: {
    args: ["install", "--no-cache"],
    lockfiles: ["bun.lock", "bun.lockb"],
    // It takes the versions for `workspace:` ranges from the lockfile.
    withoutLockfile: ({ workspaces }) => (workspaces ? undefined : ["--no-save"]),
    lockFormat: bunLock,
    lockOnly: (args) => [...args, "--lockfile-only"],
    leavesNested: true,
    writes: [],
    notFound: [
      /No version matching "(?<range>[^"]*)" found for specifier "(?<name>[^"]+)"/g,
      /GET (?<url>\S+) - 404\b/g,
    ],
    ageGate: {
      unit: "package",
      exempt: (list) => ({ args: [`--minimum-release-age-excludes=${list.join(",")}`] }),
      blocked: /blocked by minimum-release-age/,
      setting: "install.minimumReleaseAgeExcludes in bunfig.toml",
    },
  },
  scripts: {
    beforePack: ["prepublishOnly"],
    duringPack: ["prepack", "prepare"],
    afterUpload: ["publish", "postpublish"],
    withoutHooks: undefined,
    alwaysRunsHooks: true,
    env: {},
  },
  pack: {
    args: (destination) => ["pm", "pack", `--destination=${destination}`],
    withoutScripts: ["--ignore-scripts"],
    readsDirectory: false,
    replaces: ["workspace", "catalog"],
  },
  publish: {
    words: ["publish"],
    readsVariables: false,
    challenge: { flag: "--auth-type=legacy", prompt: /Authenticate your account at/ },
    readError,
    whoami: undefined,
  },
};

function readError({ stderr }: ManagerOutput): ManagerError | undefined {
  const text = fromLast(/^(\d{3}\b.*: https?:\/\/|error: |\w+: failed to (publish|read OTP))/gm, stderr)?.trim();
  if (text === undefined) return undefined;
  return { text, status: statusIn(/^(\d{3})\b/, text), isScript: text.startsWith('error: script "') };
}
