import { expected } from "../errors";
import { missingNamedBy } from "../packages/missing";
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
  try {
    return found.length > 0 ? found : [findPackage(project, reference)];
  } catch (error) {
    const clones = missingNamedBy(project.missing, reference, [project.cwd, project.root]);
    if (clones.length > 0 && expected(error).code === "unknown-package") return [];
    throw error;
  }
}
