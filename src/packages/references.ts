import { posix, resolve } from "node:path";
import { PropagateError } from "../errors";
import { ancestorsOf } from "../files/paths";
import { nearest } from "../text/nearest";
import { some } from "../text/words";
import { isGlob, nameMatcher } from "./globs";
import { type MissingClone, missingNamedBy } from "./missing";
import type { Package } from "./package";
import { realDirectory } from "./scan";

export interface Scanned {
  readonly root: string;
  readonly cwd: string;
  readonly packages: readonly Package[];
  readonly missing: readonly MissingClone[];
}

/** Every package that an entry of the configuration refers to: by path, by package name or by directory name. */
export function matching(project: Scanned, reference: string): Package[] {
  const here = atPath(project, project.root, reference);
  return [...new Set([...here, ...(isPath(reference) ? [] : named(project, reference))])];
}

/** The same where a glob of names is allowed too. */
export function matchingGlob(project: Scanned, reference: string): Package[] {
  const exact = matching(project, reference);
  if (exact.length > 0 || !isGlob(reference)) return exact;
  const matches = nameMatcher(reference);
  return project.packages.filter(({ name }) => name !== null && matches(name));
}

/** The one package that an argument means. A path is tried from the working directory, then from the root. */
export function findPackage(project: Scanned, reference: string): Package {
  const candidates = isPath(reference) ? [] : named(project, reference.replace(/[\\/]+$/, ""));
  const readings = [
    candidates.filter(
      (pkg) => pkg.directory === `./${reference}` && (pkg.name === reference || candidates.length === 1),
    ),
    candidates.filter((pkg) => pkg.name === reference && !pkg.private),
    candidates,
  ];
  const [first, ...others] =
    readings.find((found) => found.length > 0) ??
    [...atPath(project, project.cwd, reference), ...atPath(project, project.root, reference)].slice(0, 1);
  if (!first) throw unknown(project, reference);
  if (others.length === 0) return first;

  const directories = some([first, ...others].map((pkg) => pkg.directory));
  if (others.every((pkg) => pkg.name === first.name) && first.name === reference)
    throw duplicateName(reference, directories);
  throw new PropagateError(
    "ambiguous-package",
    `"${reference}" could mean ${directories}.`,
    `Give its path, such as ${first.directory}.`,
  );
}

/** The innermost package that the working directory is in. */
export function enclosingPackage({ cwd, packages }: Scanned): Package | undefined {
  const byPath = new Map(packages.map((pkg) => [pkg.path, pkg]));
  return ancestorsOf(cwd).flatMap((path) => byPath.get(path) ?? [])[0];
}

export function duplicateName(name: string, directories: string): PropagateError {
  const hint = 'Rename one, or list its path under "ignoredDependencies" or "exclude".';
  return new PropagateError("duplicate-name", `More than one package is named "${name}": ${directories}.`, hint);
}

function isPath(reference: string): boolean {
  return /^(\.\.?($|[\\/])|[\\/]|[A-Za-z]:[\\/])/.test(reference);
}

function named({ packages }: Scanned, word: string): Package[] {
  const ending = `/${word}`;
  return packages.filter((pkg) => pkg.name === word || (!word.includes("/") && pkg.directory.endsWith(ending)));
}

function atPath({ packages }: Scanned, base: string, reference: string): Package[] {
  const path = reference === "" ? undefined : realDirectory(resolve(base, reference.replaceAll("\\", "/")));
  return path === undefined ? [] : packages.filter((pkg) => pkg.path === path);
}

function unknown({ packages, root, cwd, missing }: Scanned, reference: string): PropagateError {
  const message = `There is no package "${reference}" in ${root}.`;
  const [clone] = missingNamedBy(missing, reference, [cwd, root]);
  if (clone)
    return new PropagateError("unknown-package", message, `${clone.directory} is not cloned. Run "propagate --pull".`);
  const words = packages.flatMap((pkg) => [pkg.name ?? pkg.directory, posix.basename(pkg.directory), pkg.directory]);
  const meant = nearest(reference, words);
  const hint = meant
    ? `Did you mean "${meant}"?`
    : '"propagate graph" lists the packages that were found; "depth" and "directories" widen the scan.';
  return new PropagateError("unknown-package", message, hint);
}
