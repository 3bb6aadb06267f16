import { titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { forcedPairs, ignoredPackages } from "../packages/settings";
import { type Unmatched, unmatchedIn } from "../packages/unmatched";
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
  readonly unmatched: readonly Unmatched[];
}

export function checkProject(project: Project): CheckReport {
  const { cycles, duplicates, held } = survey(project.packages, ignoredPackages(project), forcedPairs(project));
  return {
    formatVersion: 1,
    ok: cycles.length + duplicates.length === 0,
    packages: project.packages.length,
    cycles: cycles.map(({ graph, path }) => ({ graph, path: path.map(({ pkg }) => titleOf(pkg)) })),
    duplicates,
    held,
    unmatched: unmatchedIn(project),
  };
}
