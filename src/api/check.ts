import { titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { matching } from "../packages/references";
import { forcedPairs, ignoredPackages } from "../packages/settings";
import type { Cycle } from "../plan/cycles";
import { type Duplicate, survey } from "../plan/survey";
import type { Held } from "../plan/update";

/** What `check --json` prints. */
export interface CheckReport {
  readonly formatVersion: 1;
  readonly ok: boolean;
  readonly packages: number;
  /** Each path ends where it began, and each package on it depends on the next. */
  readonly cycles: readonly { readonly graph: Cycle["graph"]; readonly path: readonly string[] }[];
  readonly duplicates: readonly Duplicate[];
  readonly held: readonly Held[];
  /** Entries of the configuration that name no package. */
  readonly unmatched: readonly { readonly key: string; readonly reference: string }[];
}

export function checkProject(project: Project): CheckReport {
  const { ignoredDependencies, ignoredBuilds, ignoredPublishes, forcedDependencyRelations, packages } = project.config;
  const { cycles, duplicates, held } = survey(project.packages, ignoredPackages(project), forcedPairs(project));
  const references = {
    ignoredDependencies,
    ignoredBuilds,
    ignoredPublishes,
    forcedDependencyRelations: forcedDependencyRelations.flatMap(({ dependency, dependent }) => [
      dependency,
      dependent,
    ]),
    packages: Object.keys(packages),
  };
  const unmatched = Object.entries(references).flatMap(([key, list]) =>
    [...new Set(list)]
      .filter((reference) => matching(project, reference).length === 0)
      .map((reference) => ({ key, reference })),
  );
  return {
    formatVersion: 1,
    ok: cycles.length + duplicates.length === 0,
    packages: project.packages.length,
    cycles: cycles.map(({ graph, path }) => ({ graph, path: path.map(({ pkg }) => titleOf(pkg)) })),
    duplicates,
    held,
    unmatched,
  };
}
