import { heights, reversedGraph } from "./digraph";
import type { Update } from "./update";

/** Updates that go through the steps together: one package, or members of one workspace. */
export interface Batch {
  /** In the plan's order. */
  readonly ids: readonly number[];
  /** The positions of the batches that it waits for, all of them before its own. */
  readonly after: readonly number[];
  /** How many updates the longest chain of batches that waits for it has, its own included. */
  readonly priority: number;
}

interface Group {
  readonly ids: number[];
  readonly after: Set<Group>;
  /** Those of `after` that it can never be one with. */
  readonly apart: Set<Group>;
}

/**
 * Groups the updates of a plan as first made. A workspace gets as few batches as the order allows, and those run one
 * after another, as they share a lockfile.
 */
export function toBatches(updates: readonly Update[], workspaceOf: (update: Update) => string | undefined): Batch[] {
  const isApart = (update: Update, earlier: Update): boolean =>
    workspaceOf(update) === undefined ||
    workspaceOf(update) !== workspaceOf(earlier) ||
    update.apartFrom.includes(earlier.id) ||
    update.changes.some(({ target, linked }) => !linked && target === earlier.pkg.directory);

  const levels: number[] = [];
  const groupOf: Group[] = [];
  const byWorkspace = new Map<string, Map<number, Group>>();
  for (const update of updates) {
    const earlier = update.after
      .flatMap((id) => updates[id] ?? [])
      .map((other) => ({ id: other.id, apart: isApart(update, other) }));
    const level = earlier.reduce((most, { id, apart }) => Math.max(most, (levels[id] ?? 0) + Number(apart)), 0);
    const key = workspaceOf(update) ?? `#${update.id}`;
    const byLevel = byWorkspace.get(key) ?? new Map<number, Group>();
    const group = byLevel.get(level) ?? { ids: [], after: new Set(), apart: new Set() };
    byWorkspace.set(key, byLevel.set(level, group));
    group.ids.push(update.id);
    levels.push(level);
    groupOf.push(group);
    for (const { id, apart } of earlier) {
      const other = groupOf[id];
      if (other && other !== group) group.after.add(other);
      if (other && apart) group.apart.add(other);
    }
  }

  const groups = new Set(groupOf);
  const chains = [...byWorkspace.values()].map((byLevel) =>
    [...byLevel].sort(([a], [b]) => a - b).map(([, group]) => group),
  );
  const pairs = chains.flatMap((chain) =>
    chain.flatMap((earlier, at) => chain.slice(at + 1, at + 2).map((later) => ({ earlier, later }))),
  );
  for (const { earlier, later } of pairs) later.after.add(earlier);
  for (const { earlier, later } of pairs) if (canJoin(earlier, later)) absorb(later, earlier, groups);
  return inOrder([...groups]);
}

/** Not if anything else has to happen between them. */
function canJoin(earlier: Group, later: Group): boolean {
  if (later.apart.has(earlier)) return false;
  const between = new Set([...later.after].filter((group) => group !== earlier));
  for (const group of between) {
    if (group.after.has(earlier)) return false;
    for (const next of group.after) between.add(next);
  }
  return true;
}

function absorb(later: Group, earlier: Group, groups: Set<Group>): void {
  groups.delete(earlier);
  for (const id of earlier.ids) later.ids.push(id);
  later.ids.sort((a, b) => a - b);
  for (const kind of ["after", "apart"] as const) {
    for (const group of earlier[kind]) later[kind].add(group);
    for (const group of groups) if (group[kind].delete(earlier) && group !== later) group[kind].add(later);
  }
}

function inOrder(groups: readonly Group[]): Batch[] {
  const graphOf = (list: readonly Group[]): number[][] => {
    const position = new Map(list.map((group, at) => [group, at]));
    return list.map((group) => [...group.after].flatMap((other) => position.get(other) ?? []));
  };
  const depths = heights(graphOf(groups));
  if (!depths) throw new Error("The batches have a cycle.");
  const ranked = groups.map((group, at) => ({ group, depth: depths[at] ?? 0, first: group.ids[0] ?? 0 }));
  const sorted = ranked.sort((a, b) => a.depth - b.depth || a.first - b.first).map(({ group }) => group);
  const graph = graphOf(sorted);
  const remaining = heights(reversedGraph(graph), (_, later) => sorted[later]?.ids.length ?? 0);
  return sorted.map(({ ids }, at) => ({ ids, after: graph[at] ?? [], priority: ids.length + (remaining?.[at] ?? 0) }));
}
