import { findKnots, findPath, heights } from "./digraph";

/** One vertex would like to come after another. */
export interface Wish {
  readonly later: number;
  readonly earlier: number;
}

/**
 * Grants as many wishes as it can without closing a cycle, those of an earlier tier first, and returns the rest.
 * No wish is refused that could be granted beside the others. `first` holds the vertices to begin with, given a choice.
 */
export function refuseCycles<W extends Wish>(
  size: number,
  tiers: readonly (readonly W[])[],
  first: ReadonlySet<number>,
): Set<W> {
  const refused = new Set<W>();
  const granted = Array.from({ length: size }, (): number[] => []);
  for (const tier of tiers) {
    if (tier.length === 0) continue;
    const all = granted.map((earlier) => [...earlier]);
    for (const wish of tier) all[wish.later]?.push(wish.earlier);
    const knots = heights(all) ? [] : findKnots(all).map((knot) => ({ members: new Set(knot), wishes: [] as W[] }));
    const knotOf = new Map(knots.flatMap((knot) => [...knot.members].map((member) => [member, knot])));
    for (const wish of tier) {
      const knot = knotOf.get(wish.later);
      if (knot?.members.has(wish.earlier)) knot.wishes.push(wish);
      else granted[wish.later]?.push(wish.earlier);
    }

    for (const { members, wishes } of knots) {
      const entries = new Set(
        [...members].filter((member) => granted[member]?.some((earlier) => !members.has(earlier))),
      );
      const position = lineUp(members, granted, wishes, first, entries);
      const fits = (wish: W): boolean => (position.get(wish.earlier) ?? 0) < (position.get(wish.later) ?? 0);
      for (const wish of wishes.filter(fits)) granted[wish.later]?.push(wish.earlier);
      for (const wish of wishes.filter((other) => !fits(other))) {
        if (findPath(granted, wish.earlier, wish.later, members)) refused.add(wish);
        else granted[wish.later]?.push(wish.earlier);
      }
    }
  }
  return refused;
}

interface Vertex {
  readonly id: number;
  /** How many granted edges, and how many wishes, still wait for a vertex that has no place yet. */
  bound: number;
  wishing: number;
  readonly followers: { readonly vertex: Vertex; readonly kind: "bound" | "wishing" }[];
}

/**
 * Orders a knot so that every granted edge holds, and few wishes fail. When all that is left is waiting, it goes on
 * with a vertex that something before it has led to, so that nothing is released ahead of every reason for it.
 */
function lineUp(
  members: ReadonlySet<number>,
  granted: readonly (readonly number[])[],
  wishes: readonly Wish[],
  first: ReadonlySet<number>,
  entries: ReadonlySet<number>,
): Map<number, number> {
  const left = new Map([...members].map((id): [number, Vertex] => [id, { id, bound: 0, wishing: 0, followers: [] }]));
  const link = (later: number, earlier: number, kind: "bound" | "wishing"): void => {
    const [vertex, leader] = [left.get(later), left.get(earlier)];
    if (!vertex || !leader) return;
    vertex[kind]++;
    leader.followers.push({ vertex, kind });
  };
  for (const id of members) for (const earlier of granted[id] ?? []) link(id, earlier, "bound");
  for (const { later, earlier } of wishes) link(later, earlier, "wishing");

  const all = [...left.values()];
  const ready = all.filter(({ bound, wishing }) => bound + wishing === 0);
  const ledTo = new Set(all.filter(({ id }) => first.has(id) || entries.has(id)));
  const cost = ({ id, wishing }: Vertex): number => (first.has(id) ? wishing - wishes.length : wishing);
  const cheapest = (candidates: Iterable<Vertex>): Vertex | undefined => {
    let best: Vertex | undefined;
    for (const vertex of candidates) if (vertex.bound === 0 && (!best || cost(vertex) < cost(best))) best = vertex;
    return best;
  };

  const position = new Map<number, number>();
  for (;;) {
    const next = ready.pop() ?? cheapest(ledTo) ?? cheapest(left.values());
    if (!next) return position;
    position.set(next.id, position.size);
    left.delete(next.id);
    ledTo.delete(next);
    for (const { vertex, kind } of next.followers) {
      if (!left.has(vertex.id)) continue;
      vertex[kind]--;
      if (vertex.bound + vertex.wishing === 0) ready.push(vertex);
      else ledTo.add(vertex);
    }
  }
}
