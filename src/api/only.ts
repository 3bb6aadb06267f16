import { isGlob } from "../packages/globs";
import { type Package, titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { findPackage, matchingGlob } from "../packages/references";
import { packagesBetween } from "../plan/between";
import type { PlanRequest } from "../plan/plan";
import type { FullPlan } from "../plan/update";
import { some } from "../text/words";

/** The packages that `--only` names. */
export function findEnds(project: Project, references: readonly string[] = []): Package[] {
  return references.flatMap((reference) => {
    const found = isGlob(reference) ? matchingGlob(project, reference) : [];
    return found.length > 0 ? found : findPackage(project, reference);
  });
}

/** What is ignored already, and all that does not lie between the origins and the ends. */
export function leftOutBy(
  ends: readonly Package[],
  { packages, ignored, origins }: Pick<PlanRequest, "packages" | "ignored" | "origins">,
): ReadonlySet<Package> {
  if (ends.length === 0) return ignored;
  const kept = packagesBetween(packages, ignored, origins, ends);
  // Leaving out a namesake would decide in silence which of the two a range means.
  const names = new Set([...kept].filter((pkg) => !origins.includes(pkg)).map(({ name }) => name));
  const isKept = (pkg: Package): boolean => kept.has(pkg) || (pkg.name !== null && !pkg.private && names.has(pkg.name));
  return new Set([...ignored, ...packages.filter((pkg) => !isKept(pkg))]);
}

export function unreachedWarnings(ends: readonly Package[], { updates, origins }: FullPlan): string[] {
  const planned = new Set([...origins, ...updates.map(({ pkg }) => pkg)].map(({ directory }) => directory));
  const isPlanned = (pkg: Package): boolean => planned.has(pkg.directory);
  const titles = [...new Set(ends.filter((pkg) => !isPlanned(pkg)).map(titleOf))];
  return titles.length === 0 ? [] : [`--only names ${some(titles)}, for which this plan has no update.`];
}
