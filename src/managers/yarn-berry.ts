import { join } from "node:path";
import { yarnBerryLock } from "./copies/yarn-lock";
import { fromLast, type Manager, type ManagerError, type ManagerOutput, statusIn } from "./manager";
import { homeOf } from "./settings/context";
import { readYarnBerry } from "./settings/yarn-berry";

const ZERO_INSTALL = [".pnp.cjs", ".pnp.loader.mjs", ".pnp.data.json", ".yarn/cache"];

export const yarnBerry: Manager = {
  program: "yarn",
  title: "Yarn",
  readSettings: readYarnBerry,
  settingsFiles: [".yarnrc.yml", ".env.yarn"],
  userFiles: (context) => [join(homeOf(context), ".yarnrc.yml")],
  readsMemberSettings: true,
  install: {
    args: ["install", "--no-immutable"],
    lockfiles: ["yarn.lock"],
    // Yarn 4 needs a lockfile to run a script or to pack.
    withoutLockfile: () => undefined,
    lockFormat: yarnBerryLock,
    lockOnly: (args) => [...args, "--mode=update-lockfile"],
    writes: ZERO_INSTALL.map((path) => ({ path, commit: "if-tracked" })),
    notFound: [
      /(?<name>@?[^@\s]+)@npm:(?<range>[^:\n]*)(?:::\S*)?: (?:No candidates found|Package not found)/g,
      /Response Code: 404\b.*\r?\n.*\r?\n.*Request URL: (?<url>\S+)/g,
    ],
    ageGate: {
      unit: "version",
      exempt: (list) => ({ args: [], env: { YARN_NPM_PREAPPROVED_PACKAGES: list.map(withoutCommas).join(",") } }),
      blocked: /YN0016.*quarantined/,
      setting: "npmPreapprovedPackages in .yarnrc.yml",
    },
  },
  scripts: {
    beforePack: ["prepublish"],
    duringPack: ["prepack"],
    afterUpload: [],
    withoutHooks: [],
    alwaysRunsHooks: false,
    env: {},
  },
  pack: {
    args: (destination) => ["pack", `--out=${join(destination, "package.tgz")}`],
    // Nothing keeps it from running `prepack` and `postpack`.
    withoutScripts: [],
    readsDirectory: false,
    replaces: ["workspace", "catalog"],
  },
  publish: {
    words: ["npm", "publish"],
    readsVariables: false,
    readError,
    whoami: { args: ["npm", "whoami"], registryVariable: "YARN_NPM_REGISTRY_SERVER" },
  },
};

/** Yarn splits a variable at every comma, so the pattern `{a,b}` is written as `(a|b)`. */
function withoutCommas(pattern: string): string {
  return pattern.replace(/\{([^{}]*,[^{}]*)\}/g, (_, choices: string) => `(${choices.replaceAll(",", "|")})`);
}

/** Yarn numbers its errors. A script's output comes as YN0000, and YN0036 also announces a script. */
function readError({ stdout }: ManagerOutput): ManagerError | undefined {
  const numbered = stdout.match(/^➤ YN(?!0000|0036: Calling)\d{4}: .*/gm)?.join("\n");
  const text = numbered ?? fromLast(/^(Usage|Internal|Unknown Syntax) Error: /gm, stdout)?.split("\n")[0];
  if (text === undefined) return undefined;
  const status = /YN0041: Invalid authentication/.test(text) ? 401 : statusIn(/Response Code: (\d{3})/, text);
  return { text: text.replaceAll("➤ ", ""), status, isScript: text.includes("YN0036") };
}
