import { PropagateError } from "../errors";
import { titleOf } from "../packages/package";
import { findComponents, findPath } from "./digraph";
import { type Effect, isChange } from "./effect";
import { isOlderRange } from "./range";
import { isDev, isLinked, type Node, type Relation } from "./relations";

export interface Forced {
  readonly dependency: Node;
  readonly dependent: Node;
}

export interface Cycle {
  readonly graph: "dependencies" | "devDependencies";
  /** One shortest path, which ends where it began. Each package depends on the next. */
  readonly path: readonly Node[];
  /** Whether it goes through a package of the plan. */
  readonly planned: boolean;
}

export interface CycleSearch {
  readonly nodes: readonly Node[];
  readonly forced: readonly Forced[];
  readonly isIgnored: (node: Node) => boolean;
  /** What the plan does to a relation. */
  readonly effectOf: (relation: Relation) => Effect | undefined;
  readonly isPlanned: (node: Node) => boolean;
}

const LONGEST_SHOWN = 12;

/** One cycle for each component of either graph. */
export function findCycles(search: CycleSearch): Cycle[] {
  const { nodes, forced, isPlanned } = search;
  // Most families have no cycle even with every relation counted, and then no range needs to be read.
  const everyRelation = nodes.map(({ uses }) => uses.map(({ target }) => target.id));
  if (forced.length === 0 && findComponents(everyRelation).length === 0) return [];

  return (["dependencies", "devDependencies"] as const).flatMap((graph) => {
    const edges = edgesOf(graph, search);
    return findComponents(edges).map((component) => {
      const planned = component.flatMap((id) => nodes[id] ?? []).find(isPlanned);
      const first = planned?.id ?? component[0] ?? 0;
      const path = findPath(edges, first, first, new Set(component)) ?? [];
      return { graph, path: path.flatMap((id) => nodes[id] ?? []), planned: planned !== undefined };
    });
  });
}

/** For each package, those that it depends on in one of the two graphs. */
export function edgesOf(
  graph: Cycle["graph"],
  { nodes, forced, isIgnored, effectOf }: Omit<CycleSearch, "isPlanned">,
): number[][] {
  const dev = graph === "devDependencies";
  const counted = (relation: Relation): boolean =>
    isDev(relation) === dev && !isIgnored(relation.target) && counts(relation, effectOf(relation));
  const edges = nodes.map((node) => node.uses.filter(counted).map(({ target }) => target.id));
  for (const { dependency, dependent } of dev ? [] : forced) {
    if (!isIgnored(dependency)) edges[dependent.id]?.push(dependency.id);
  }
  return edges;
}

/** Whether a relation is an edge of its graph. */
export function counts(relation: Relation, effect: Effect | undefined): boolean {
  const changes = isChange(effect);
  if (isDev(relation) && (changes ? relation.linkable : isLinked(relation))) return false;
  if (changes) return true;
  if (relation.field === "peerDependencies") return false;
  const { specifier, target } = relation;
  return specifier.kind === "bare" || !target.version || !isOlderRange(specifier.range, target.version);
}

export function describeCycle({ graph, path }: Cycle): string {
  return describePath(
    graph,
    path.map(({ pkg }) => titleOf(pkg)),
  );
}

export function describePath(graph: Cycle["graph"], path: readonly string[]): string {
  const titles = [...path];
  const hidden = titles.length - LONGEST_SHOWN;
  if (hidden > 1) titles.splice(LONGEST_SHOWN / 2, hidden, `(${hidden} more)`);
  return `A cycle in ${graph}: ${titles.join(" -> ")}.`;
}

export function cycleError(cycles: readonly Cycle[], strict: boolean): PropagateError {
  const member = cycles[0]?.path[1]?.pkg;
  const ways = [
    "Remove one of these relations",
    `leave a package out with --exclude ${member ? titleOf(member) : "<package>"} or "propagate add-ignored-dependency"`,
    strict
      ? "or go on with --allow-cycles in place of --strict"
      : "or go on with --allow-cycles, which defers a range to a follow-up",
  ];
  return new PropagateError("cycle", cycles.map(describeCycle).join("\n"), `${ways.join("; ")}.`);
}
