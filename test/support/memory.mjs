// Families of packages in memory, for tests of the planner.
import { toPackage } from "../../src/packages/package";
import { makePlan } from "../../src/plan/plan";
import { toPlan } from "../../src/plan/view";

export const POLICY = { dependents: "patch", cascade: "always", catchUp: false, devRelease: true };

/** By directory: a version, or manifest fields. The name defaults to the directory, and the version to 1.0.0. */
export function packagesOf(family) {
  return Object.keys(family)
    .sort()
    .map((directory) => {
      const { workspace, ...fields } =
        typeof family[directory] === "string" ? { version: family[directory] } : family[directory];
      const manifest = { name: directory, version: "1.0.0", ...fields };
      return toPackage({ directory: `./${directory}`, path: `/${directory}` }, manifest, workspace);
    });
}

export function workspaceOf({ catalog, overrides, linksRanges = true } = {}) {
  const file = "./pnpm-workspace.yaml";
  return {
    directory: ".",
    path: "/",
    manager: "pnpm",
    linksRanges,
    catalogs: new Map(catalog ? [["default", { file, path: ["catalog"], entries: catalog }]] : []),
    overrides: overrides ? [{ file, path: ["overrides"], entries: overrides }] : [],
  };
}

/** Every member gets the same workspace. */
export function inWorkspace(members, options) {
  const workspace = workspaceOf(options);
  return Object.fromEntries(
    Object.entries(members).map(([directory, fields]) => [directory, { ...fields, workspace }]),
  );
}

export function fullPlanOf(
  family,
  origins,
  { ignored = [], forced = [], unpublished = [], lockstep = [], cycles = "default", stale, locked, ...policy } = {},
) {
  const packages = packagesOf(family);
  const find = (directory) => packages.find((pkg) => pkg.directory === `./${directory}`);
  return makePlan({
    packages,
    origins: [origins].flat().map(find),
    ignored: new Set(ignored.map(find)),
    forced: forced.map(([dependency, dependent]) => ({ dependency: find(dependency), dependent: find(dependent) })),
    lockstep: lockstep.map((group) => group.map(find)),
    publishes: (pkg) => !unpublished.includes(pkg.name),
    cycles,
    stale:
      stale && Object.entries(stale).map(([owner, targets]) => ({ owner: find(owner), targets: targets.map(find) })),
    hasLockfile: locked && ((pkg) => locked.includes(pkg.name)),
    policy: { ...POLICY, ...policy },
  });
}

export const planOf = (...args) => toPlan(fullPlanOf(...args));

/** One short line for each update, such as `app 1.0.1: core ^1.2.4`. */
export function linesOf({ updates }) {
  return updates.map(({ directory, followUp, version, ranges }) => {
    const head = [directory.slice(2), followUp ? "follow-up" : version?.to].filter(Boolean).join(" ");
    return ranges.length === 0 ? head : `${head}: ${ranges.map(({ key, to }) => `${key} ${to}`).join(", ")}`;
  });
}

export const outline = (...args) => linesOf(planOf(...args));

export function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error("Nothing was thrown.");
}
