import { existsSync } from "node:fs";
import { join } from "node:path";
import { isObject, type JsonObject } from "../files/json";
import { readHead } from "../files/read";
import { intersects, validRange } from "./semver";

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

const SETTINGS_FILES: typeof LOCKFILES = [
  ["pnpm-workspace.yaml", "pnpm"],
  [".yarnrc.yml", "yarn"],
];

/** An entry of `devEngines.packageManager`. */
interface Engine {
  readonly name: ManagerName;
  readonly version: unknown;
  /** Whether another manager may be used all the same. */
  readonly isLenient: boolean;
}

/** The manager of a package or workspace root: the one that its manifest names, else by its files, else npm. */
export function detectManager(path: string, { packageManager, devEngines }: JsonObject): ManagerName {
  const [, name, major] = /^\^?(npm|pnpm|yarn|bun)(?:@\D?(\d+)|@|$)/.exec(String(packageManager)) ?? [];
  if (name === "npm" || name === "pnpm" || name === "bun") return name;
  if (name === "yarn") return major === "1" || major === "0" ? "yarn" : "yarn-berry";

  const has = (file: string): boolean => existsSync(join(path, file));
  const shownBy = (files: typeof LOCKFILES): ManagerName[] => files.flatMap(([file, one]) => (has(file) ? one : []));
  const locked = shownBy(LOCKFILES);
  const engines = enginesIn(devEngines);
  const candidates = [...locked, ...shownBy(SETTINGS_FILES), "npm" as const];
  // Of several engines, the last says what follows when none is met.
  const tolerated = engines.at(-1)?.isLenient ? locked[0] : undefined;
  const isNamed = (one: ManagerName): boolean => engines.length === 0 || engines.some(({ name }) => name === one);
  const manager = locked.find(isNamed) ?? tolerated ?? candidates.find(isNamed) ?? engines[0]?.name ?? "npm";
  if (manager !== "yarn") return manager;

  const ranges = engines.flatMap(({ name, version }) => (name === "yarn" ? (validRange(String(version)) ?? "*") : []));
  const admits = (majors: string): boolean =>
    ranges.length === 0 || ranges.some((range) => intersects(range, majors, { includePrerelease: true }));
  const isBerry =
    has(".yarnrc.yml") || (has("yarn.lock") && readHead(join(path, "yarn.lock"), 1024).includes("__metadata:"));
  return !admits("<2") || (isBerry && admits(">=2")) ? "yarn-berry" : "yarn";
}

function enginesIn(devEngines: unknown): Engine[] {
  const entries: unknown[] = isObject(devEngines) ? [devEngines.packageManager].flat() : [];
  return entries.filter(isObject).flatMap(({ name, version, onFail }) => {
    const isKnown = name === "npm" || name === "pnpm" || name === "yarn" || name === "bun";
    return isKnown ? { name, version, isLenient: onFail === "warn" || onFail === "ignore" } : [];
  });
}

export function hasLockfile(path: string): boolean {
  return LOCKFILES.some(([file]) => existsSync(join(path, file)));
}

export function isLockfile(name: string): boolean {
  return LOCKFILES.some(([lockfile]) => lockfile === name);
}
