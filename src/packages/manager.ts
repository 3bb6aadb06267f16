import { existsSync } from "node:fs";
import { join } from "node:path";
import { readHead } from "../files/read";

/** `yarn` is Yarn 1; `yarn-berry` is every later one. */
export type ManagerName = "npm" | "pnpm" | "yarn" | "yarn-berry" | "bun";

/** In the order in which they decide, should a directory hold several. */
export const LOCKFILES: readonly (readonly [file: string, manager: ManagerName])[] = [
  ["pnpm-lock.yaml", "pnpm"],
  ["bun.lock", "bun"],
  ["bun.lockb", "bun"],
  ["yarn.lock", "yarn"],
  ["npm-shrinkwrap.json", "npm"],
  ["package-lock.json", "npm"],
];

/** The manager of a package or workspace root: its `packageManager`, else its lockfile or settings, else npm. */
export function detectManager(path: string, packageManager: unknown): ManagerName {
  const [, name, major] = /^\^?(npm|pnpm|yarn|bun)(?:@\D?(\d+)|@|$)/.exec(String(packageManager)) ?? [];
  if (name === "npm" || name === "pnpm" || name === "bun") return name;
  if (name === "yarn") return major === "1" || major === "0" ? "yarn" : "yarn-berry";

  const has = (file: string): boolean => existsSync(join(path, file));
  const locked = LOCKFILES.find(([file]) => has(file))?.[1];
  if (locked === "yarn")
    return readHead(join(path, "yarn.lock"), 1024).includes("__metadata:") || has(".yarnrc.yml")
      ? "yarn-berry"
      : "yarn";
  if (locked) return locked;
  if (has("pnpm-workspace.yaml")) return "pnpm";
  return has(".yarnrc.yml") ? "yarn-berry" : "npm";
}

export function hasLockfile(path: string): boolean {
  return LOCKFILES.some(([file]) => existsSync(join(path, file)));
}

export function isLockfile(name: string): boolean {
  return LOCKFILES.some(([lockfile]) => lockfile === name);
}
