import { join } from "node:path";
import { yarnLock } from "./copies/yarn-lock";
import { fromLast, type Manager, type ManagerError, type ManagerOutput, statusIn } from "./manager";
import { homeOf } from "./settings/context";
import { userNpmrc } from "./settings/npm";
import { readYarn } from "./settings/yarn";
import { withoutLockfileFlags } from "./yarn-flags";

export const yarn: Manager = {
  program: "yarn",
  title: "Yarn 1",
  readSettings: readYarn,
  settingsFiles: [".npmrc", ".yarnrc"],
  userFiles: (context) => [userNpmrc(context), join(homeOf(context), ".npmrc"), join(homeOf(context), ".yarnrc")],
  readsMemberSettings: true,
  install: {
    args: ["install", "--non-interactive", "--production=false"],
    lockfiles: ["yarn.lock"],
    withoutLockfile: () => ["--no-lockfile"],
    updateLockfile: async (settings) => ({ args: (await settings())?.keepsLockfile ? withoutLockfileFlags() : [] }),
    lockFormat: yarnLock,
    lockOnly: (args) => [...args, "--ignore-scripts"],
    writes: [],
    notFound: [
      /Couldn't find any versions for "(?<name>[^"]+)" that matches "(?<range>[^"]*)"/g,
      /Couldn't find package "(?<name>@?[^@"]+)(?:@(?<range>[^"]*))?"/g,
      /(?<url>https?:\/\/\S+): (?:.*\b404\b|Not found|no such package)/gi,
    ],
    ageGate: undefined,
  },
  scripts: {
    beforePack: ["prepublish", "prepare", "prepublishOnly"],
    duringPack: ["prepack"],
    afterUpload: ["publish", "postpublish"],
    withoutHooks: undefined,
    alwaysRunsHooks: true,
    env: {},
  },
  pack: {
    args: (destination) => ["pack", `--filename=${join(destination, "package.tgz")}`],
    withoutScripts: ["--ignore-scripts"],
    readsDirectory: false,
    replaces: [],
  },
  publish: { words: ["publish"], readsVariables: false, readError, whoami: undefined },
};

/** Yarn 1 passes on the registry's words, and the status only where there are none. */
function readError({ stdout, stderr }: ManagerOutput): ManagerError | undefined {
  const text = fromLast(/^error /gm, stderr)?.trim();
  if (text === undefined) return undefined;
  if (/Can't answer a question/.test(text) && /^info Two factor authentication enabled/m.test(stdout)) {
    return { text: "The registry asked for a one-time password." };
  }
  return {
    text,
    status: statusIn(/Request failed \\?"(\d{3})\b|returned a (\d{3})\b/, text),
    isScript: text.startsWith("error Command failed"),
  };
}
