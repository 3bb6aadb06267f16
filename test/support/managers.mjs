import { readFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "./files.mjs";

const versionOf = (name) =>
  JSON.parse(readFileSync(join(PROJECT, "node_modules", name, "package.json"), "utf8")).version;

/** How a person would drive each package manager. Apart from the product's table, so that it can check that one. */
export const MANAGERS = {
  npm: {
    command: "npm",
    lockfile: "package-lock.json",
    install: ["install"],
    frozenInstall: ["ci"],
    publish: ["publish"],
  },
  pnpm: {
    command: "pnpm",
    packageManager: `pnpm@${versionOf("pnpm")}`,
    lockfile: "pnpm-lock.yaml",
    install: ["install"],
    frozenInstall: ["install", "--frozen-lockfile"],
    publish: ["publish", "--no-git-checks"],
  },
  yarn1: {
    command: "yarn",
    packageManager: `yarn@${versionOf("yarn")}`,
    lockfile: "yarn.lock",
    install: ["install", "--non-interactive"],
    frozenInstall: ["install", "--non-interactive", "--frozen-lockfile"],
    publish: ["publish", "--non-interactive"],
  },
  yarn4: {
    command: "yarn",
    packageManager: `yarn@${versionOf("yarn-berry")}`,
    lockfile: "yarn.lock",
    install: ["install"],
    frozenInstall: ["install", "--immutable"],
    publish: ["npm", "publish"],
  },
  bun: {
    command: "bun",
    packageManager: `bun@${versionOf("bun")}`,
    lockfile: "bun.lock",
    install: ["install"],
    frozenInstall: ["install", "--frozen-lockfile"],
    publish: ["publish"],
  },
};

/** Runs a manager's `install`, `frozenInstall` or `publish` in a directory; a failure throws. */
export function manage(sandbox, manager, action, cwd, options = {}) {
  return sandbox.exec(MANAGERS[manager].command, MANAGERS[manager][action], { ...options, cwd });
}
