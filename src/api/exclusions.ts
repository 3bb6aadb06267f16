import type { Package } from "../packages/package";
import type { Project } from "../packages/project";
import { findPackage, matching } from "../packages/references";
import { ignoredPackages } from "../packages/settings";

export function ignoredOrExcluded(project: Project, exclude: readonly string[] = []): Set<Package> {
  return new Set([...ignoredPackages(project), ...exclude.flatMap((reference) => allMeantBy(project, reference))]);
}

/** A mistyped exclusion is an error: it would release the very package that was to be left out. */
function allMeantBy(project: Project, reference: string): Package[] {
  const found = reference.startsWith(".") ? [] : matching(project, reference);
  return found.length > 0 ? found : [findPackage(project, reference)];
}
