import { findComponents, findPath } from "./digraph";

/** An edge that asks for one vertex to come after another, and is dropped if it would close a cycle. */
export interface SoftEdge {
  readonly later: number;
  readonly earlier: number;
}

/**
 * Keeps as many edges as it can without closing a cycle, those of an earlier tier first, and returns the rest.
 * No edge is refused that could be kept beside the others. `first` holds the vertices to begin with, given a choice.
 */
export function refuseCycles<E extends SoftEdge>(
  size: number,
  tiers: readonly (readonly E[])[],
  first: ReadonlySet<number>,
): Set<E> {
  const refused = new Set<E>();
  const kept = Array.from({ length: size }, (): number[] => []);
  for (const tier of tiers) {
    if (tier.length === 0) continue;
    const all = kept.map((earlier) => [...earlier]);
    for (const edge of tier) all[edge.later]?.push(edge.earlier);
    const components = findComponents(all).map((component) => ({ members: new Set(component), edges: [] as E[] }));
    const componentOf = new Map(
      components.flatMap((component) => [...component.members].map((member) => [member, component])),
    );
    for (const edge of tier) {
      const component = componentOf.get(edge.later);
      if (component?.members.has(edge.earlier)) component.edges.push(edge);
      else kept[edge.later]?.push(edge.earlier);
    }

    for (const { members, edges } of components) {
      const entries = new Set([...members].filter((member) => kept[member]?.some((earlier) => !members.has(earlier))));
      const position = orderComponent(members, kept, edges, first, entries);
      const fits = (edge: E): boolean => (position.get(edge.earlier) ?? 0) < (position.get(edge.later) ?? 0);
      for (const edge of edges.filter(fits)) kept[edge.later]?.push(edge.earlier);
      for (const edge of edges.filter((other) => !fits(other))) {
        if (findPath(kept, edge.earlier, edge.later, members)) refused.add(edge);
        else kept[edge.later]?.push(edge.earlier);
      }
    }
  }
  return refused;
}

interface Vertex {
  readonly id: number;
  /** How many of its kept edges, and of its soft edges, point to a vertex that has no position yet. */
  hard: number;
  soft: number;
  readonly followers: { readonly vertex: Vertex; readonly kind: "hard" | "soft" }[];
}

/**
 * Orders a component so that every kept edge holds, and few soft edges fail. When every remaining vertex waits for
 * another, it takes one that depends on a vertex already placed, so that no package is released before all its causes.
 */
function orderComponent(
  members: ReadonlySet<number>,
  kept: readonly (readonly number[])[],
  edges: readonly SoftEdge[],
  first: ReadonlySet<number>,
  entries: ReadonlySet<number>,
): Map<number, number> {
  const left = new Map([...members].map((id): [number, Vertex] => [id, { id, hard: 0, soft: 0, followers: [] }]));
  const link = (later: number, earlier: number, kind: "hard" | "soft"): void => {
    const [vertex, leader] = [left.get(later), left.get(earlier)];
    if (!vertex || !leader) return;
    vertex[kind]++;
    leader.followers.push({ vertex, kind });
  };
  for (const id of members) for (const earlier of kept[id] ?? []) link(id, earlier, "hard");
  for (const { later, earlier } of edges) link(later, earlier, "soft");

  const all = [...left.values()];
  const ready = all.filter(({ hard, soft }) => hard + soft === 0);
  const reachable = new Set(all.filter(({ id }) => first.has(id) || entries.has(id)));
  const cost = ({ id, soft }: Vertex): number => (first.has(id) ? soft - edges.length : soft);
  const cheapest = (candidates: Iterable<Vertex>): Vertex | undefined => {
    let best: Vertex | undefined;
    for (const vertex of candidates) if (vertex.hard === 0 && (!best || cost(vertex) < cost(best))) best = vertex;
    return best;
  };

  const position = new Map<number, number>();
  for (;;) {
    const next = ready.pop() ?? cheapest(reachable) ?? cheapest(left.values());
    if (!next) return position;
    position.set(next.id, position.size);
    left.delete(next.id);
    reachable.delete(next);
    for (const { vertex, kind } of next.followers) {
      if (!left.has(vertex.id)) continue;
      vertex[kind]--;
      if (vertex.hard + vertex.soft === 0) ready.push(vertex);
      else reachable.add(vertex);
    }
  }
}
