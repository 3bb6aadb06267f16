import type { Project } from "../packages/project";
import { findPackage } from "../packages/references";
import { ignoredPackages } from "../packages/settings";
import { buildGraph } from "../plan/relations";
import { effectOfPresentVersion } from "../plan/survey";

export interface GraphNode {
  readonly directory: string;
  readonly name: string | null;
  readonly version: string | null;
}

/** One entry of a manifest. Both ends are directories. */
export interface GraphEdge {
  readonly dependency: string;
  readonly dependent: string;
  readonly field: string;
  readonly range: string;
  readonly held: boolean;
}

/** What `graph --format json` prints. */
export interface DependentsGraph {
  readonly formatVersion: 1;
  /** The directory of the package that was asked about, if one was. */
  readonly origin: string | null;
  readonly nodes: readonly GraphNode[];
  readonly edges: readonly GraphEdge[];
}

/** One package and all that depend on it at any distance, or else every package. */
export function graphOf(project: Project, reference: string | undefined): DependentsGraph {
  const origin = reference === undefined ? undefined : findPackage(project, reference);
  const all = buildGraph(project.packages, ignoredPackages(project)).nodes;
  const reached = new Set(all.filter(({ pkg }) => !origin || pkg === origin));
  for (const { usedBy } of reached) for (const { dependent } of usedBy) reached.add(dependent);

  const nodes = all.filter((node) => reached.has(node));
  return {
    formatVersion: 1,
    origin: origin?.directory ?? null,
    nodes: nodes.map(({ pkg: { directory, name, version } }) => ({ directory, name, version })),
    edges: nodes.flatMap(({ pkg, usedBy }) =>
      usedBy.map((relation) => ({
        dependency: pkg.directory,
        dependent: relation.dependent.pkg.directory,
        field: relation.field,
        range: relation.text,
        held: effectOfPresentVersion(relation)?.kind === "held",
      })),
    ),
  };
}
