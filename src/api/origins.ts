import { PropagateError } from "../errors";
import { isGlob } from "../packages/globs";
import { isPublishable, type Package, titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { findPackage, matching, matchingGlob } from "../packages/references";
import { assertBump } from "../plan/bumps";

export interface Origins {
  readonly packages: readonly Package[];
  /** By directory, for those that were named with a bump. */
  readonly bumps: Readonly<Record<string, string>>;
}

/** Reads arguments such as `core`, `ui@minor` and `@kit/*`. A glob takes no private or ignored package. */
export function findOrigins(project: Project, references: readonly string[], ignored: ReadonlySet<Package>): Origins {
  const packages = new Set<Package>();
  const [own, byGlob] = [new Map<string, string>(), new Map<string, string>()];
  for (const argument of references) {
    const { reference, bump } = splitOrigin(project, argument);
    const isPattern = isGlob(reference) && matching(project, reference).length === 0;
    const found = isPattern ? expand(project, reference, ignored) : [findPackage(project, reference)];
    if (bump !== undefined) assertBump(bump, `${argument}:`);
    for (const pkg of found) {
      packages.add(pkg);
      if (bump !== undefined) setBump(isPattern ? byGlob : own, pkg, bump);
    }
  }
  return { packages: [...packages], bumps: Object.fromEntries([...byGlob, ...own]) };
}

/** The `@` of a scope starts no bump, and nor does one in the name of a package's directory. */
export function splitOrigin(project: Project, argument: string): { reference: string; bump?: string } {
  const [, reference, bump] = /^(.*[^\\/])@([^@\\/]*)$/.exec(argument) ?? [];
  if (reference === undefined || bump === undefined) return { reference: argument };
  const isWhole = [project, { ...project, root: project.cwd }].some((from) => matching(from, argument).length > 0);
  return isWhole ? { reference: argument } : { reference, bump };
}

function expand(project: Project, glob: string, ignored: ReadonlySet<Package>): Package[] {
  const found = matchingGlob(project, glob).filter((pkg) => isPublishable(pkg) && !ignored.has(pkg));
  if (found.length > 0) return found;
  throw new PropagateError(
    "unknown-package",
    `No package in ${project.root} has a name like "${glob}".`,
    'A glob passes over private and ignored packages. "propagate graph" lists the packages that were found.',
  );
}

function setBump(bumps: Map<string, string>, pkg: Package, bump: string): void {
  const earlier = bumps.get(pkg.directory) ?? bump;
  if (earlier !== bump)
    throw new PropagateError("usage", `${titleOf(pkg)} is named with two bumps, ${earlier} and ${bump}.`, "Keep one.");
  bumps.set(pkg.directory, bump);
}
