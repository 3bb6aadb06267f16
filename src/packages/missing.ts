// A repository that is not on this machine may hold a dependent, which a release would then leave behind.
import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import type { Config } from "../config/schema";
import { PropagateError } from "../errors";
import { ancestorsOf, isInside } from "../files/paths";
import { compareText, some } from "../text/words";
import type { Package } from "./package";
import { exclusionMatcher, realDirectory } from "./scan";

/** An entry of `repositories` that has no clone. */
export interface MissingClone {
  readonly directory: string;
  readonly path: string;
  readonly address: string;
}

interface WithMissing {
  readonly root: string;
  readonly cwd: string;
  readonly config: Config;
  readonly missing: readonly MissingClone[];
}

/** A directory with neither a repository nor a scanned package is no clone. What the scan excludes is not missed. */
export function findMissing(root: string, config: Config, packages: readonly Package[]): MissingClone[] {
  const listed = Object.entries(config.repositories);
  if (listed.length === 0) return [];
  const excludes = exclusionMatcher(config);
  const holdsPackage = (real: string | undefined): boolean =>
    real !== undefined && packages.some(({ path }) => isInside(real, path));
  return listed
    .map(([directory, address]) => ({ directory, path: resolve(root, directory), address }))
    .filter(({ path }) => !existsSync(join(path, ".git")) && !holdsPackage(realDirectory(path)))
    .filter(({ directory }) => !excludes(directory))
    .sort((a, b) => compareText(a.directory, b.directory));
}

/** The missing clones that a reference means: by their directory's name, or by their path from one of `bases`. */
export function missingNamedBy(
  missing: readonly MissingClone[],
  reference: string,
  bases: readonly string[],
): MissingClone[] {
  const slashed = reference.replaceAll("\\", "/").replace(/(.)\/+$/, "$1");
  return missing.filter(
    ({ path }) => basename(path) === slashed || bases.some((base) => resolve(base, slashed) === path),
  );
}

/** The missing clones but those that `--exclude` names, and those inside them. */
export function notExcluded({ root, cwd, missing }: WithMissing, exclude: readonly string[]): MissingClone[] {
  return without(
    missing,
    exclude.flatMap((reference) => missingNamedBy(missing, reference, [cwd, root])),
  );
}

/** The missing clones that are neither excluded nor ignored. */
export function neededClones(project: WithMissing, exclude: readonly string[]): MissingClone[] {
  const { root, config, missing } = project;
  const ignored = config.ignoredDependencies.flatMap((reference) => missingNamedBy(missing, reference, [root]));
  return without(notExcluded(project, exclude), ignored);
}

export function missingWarnings(project: WithMissing, exclude: readonly string[]): string[] {
  const needed = neededClones(project, exclude);
  return needed.length > 0 ? [`${describe(needed)} Run "propagate --pull".`] : [];
}

export function assertNoneMissing(project: WithMissing, exclude: readonly string[]): void {
  const needed = neededClones(project, exclude);
  const [first] = needed;
  if (!first) return;
  throw new PropagateError(
    "checks-failed",
    `${describe(needed)} A dependent there would be left behind.`,
    `Add --pull to clone what is missing. To release without a repository, give its path to --exclude, as in "--exclude ${first.directory}", or list it under "ignoredDependencies". Nothing was changed.`,
  );
}

function without(clones: readonly MissingClone[], others: readonly MissingClone[]): MissingClone[] {
  const paths = new Set(others.map(({ path }) => path));
  return clones.filter(({ path }) => !ancestorsOf(path).some((above) => paths.has(above)));
}

function describe(clones: readonly MissingClone[]): string {
  const directories = some(clones.map(({ directory }) => directory));
  return `"repositories" lists ${directories}, which ${clones.length === 1 ? "is" : "are"} not cloned.`;
}
