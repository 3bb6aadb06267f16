// An install takes a new version at any depth, so an update must also wait for the releases that it reaches through
// packages that are not released. These packages are vertices of one graph with the updates, and are then taken out.
import type { Package } from "../packages/package";
import type { Cascade } from "./cascade";
import { type Digraph, findComponents, heights, reversedGraph } from "./digraph";
import { isChange } from "./effect";
import { refuseCycles, type SoftEdge } from "./order";
import type { Node, Relation } from "./relations";
import { isInstalledWith, resolves } from "./resolution";

/** An update, which is known by its position in the list. */
export interface Waiter {
  readonly node: Node;
  /** False for a follow-up. */
  readonly isRelease: boolean;
  /** What it waits for already. */
  readonly after: readonly number[];
}

export interface Wait extends SoftEdge {
  /** Whether the release is installed from the registry, even in its own workspace. */
  readonly fromRegistry: boolean;
}

/**
 * A package that leads to more releases than this is a hub. Only one update waits for all of them, and the hub's other
 * dependents wait for that update: thousands of dependents of a hub of thousands would otherwise make millions of pairs.
 */
const MOST_RELEASES = 64;

/** The waits to add. None closes a cycle. `deferred` are the ranges that a release leaves to its follow-up. */
export function indirectWaits(
  result: Cascade<Package>,
  waiters: readonly Waiter[],
  deferred: ReadonlySet<Relation>,
): Wait[] {
  // Where every range moves, the updates wait for all that they install already.
  const moves = (relation: Relation): boolean => !isInstalledWith(relation) || isChange(result.effectOf(relation));
  if (deferred.size === 0 && waiters.every(({ node, isRelease }) => isRelease && node.uses.every(moves))) return [];

  const { installs, unlinked } = installGraph(result, waiters, deferred);
  const whole = installs.map((targets, at) => [...targets, ...(waiters[at]?.after ?? [])]);
  const depths = heights(whole);
  const wanted = wantedPairs(installs, waiters.length, depths);
  const refused = depths ? new Set<SoftEdge>() : closingCycles(waiters, wanted);
  const granted = [...wanted.filter((pair) => !refused.has(pair)), ...pastCycles(whole, wanted, refused)];
  const keyOf = ({ later, earlier }: SoftEdge): number => later * waiters.length + earlier;
  const hasMembers = waiters.some(({ node }) => node.pkg.workspace);
  const fromRegistry = new Set(hasMembers ? wantedPairs(unlinked, waiters.length, depths).map(keyOf) : []);
  return granted.map((pair) => ({ ...pair, fromRegistry: fromRegistry.has(keyOf(pair)) }));
}

/**
 * What each update installs, and what that installs in turn. The first vertices are the updates, and the others are
 * present versions. In `unlinked`, only an unchanged range that is not linked leads to an update.
 */
function installGraph(
  result: Cascade<Package>,
  waiters: readonly Waiter[],
  deferred: ReadonlySet<Relation>,
): { installs: number[][]; unlinked: number[][] } {
  const releases = new Map(waiters.flatMap(({ node, isRelease }, at) => (isRelease ? [[node, at] as const] : [])));
  const leading = new Set(releases.keys());
  for (const { usedBy } of leading) for (const one of usedBy) if (isInstalledWith(one)) leading.add(one.dependent);

  const vertices = waiters.map(({ node }) => node);
  const present = new Map<Node, number>();
  const installs: number[][] = [];
  const unlinked: number[][] = [];
  for (const [at, node] of vertices.entries()) {
    installs.push([]);
    unlinked.push([]);
    for (const relation of node.uses) {
      const { target, linkable } = relation;
      if (!isInstalledWith(relation) || !leading.has(target)) continue;
      const isNew = at < waiters.length && !(waiters[at]?.isRelease && deferred.has(relation));
      const resolution = resolves(result, relation, isNew);
      const release = releases.get(target);
      if (resolution === "new" && release !== undefined && (linkable || result.reachedAt(target)?.move)) {
        installs[at]?.push(release);
        if (!linkable && !(isNew && isChange(result.effectOf(relation)))) unlinked[at]?.push(release);
      } else if (resolution !== "other") {
        const vertex = present.get(target) ?? vertices.push(target) - 1;
        present.set(target, vertex);
        installs[at]?.push(vertex);
        unlinked[at]?.push(vertex);
      }
    }
  }
  return { installs, unlinked };
}

/** For each update, the releases that it reaches without passing another. `depths` is absent where there is a cycle. */
function wantedPairs(installs: Digraph, count: number, depths: Int32Array | undefined): SoftEdge[] {
  const nearest = nearestReleases(installs, count);
  const order = Array.from({ length: count }, (_, at) => at).sort((a, b) => (depths?.[a] ?? 0) - (depths?.[b] ?? 0));
  const firstAtHub = new Map<number, number>();
  const pairs: SoftEdge[] = [];
  for (const later of order) {
    const reached = new Set(installs[later]);
    for (const vertex of reached) {
      if (vertex < count) {
        if (vertex !== later) pairs.push({ later, earlier: vertex });
        continue;
      }
      const [releases = [], first] = [nearest[vertex], firstAtHub.get(vertex)];
      const isHub = releases.length > MOST_RELEASES;
      for (const next of !isHub ? releases : first !== undefined ? [first] : (installs[vertex] ?? []))
        reached.add(next);
      if (isHub && depths && first === undefined) firstAtHub.set(vertex, later);
    }
  }
  return pairs;
}

/** For each present version, the releases that it leads to. A hub's list is cut short, one above the limit. */
function nearestReleases(installs: Digraph, count: number): number[][] {
  const users = reversedGraph(installs);
  const nearest = installs.map((): number[] => []);
  for (let release = 0; release < count; release++) {
    const reached = new Set(users[release]);
    for (const vertex of reached) {
      const releases = nearest[vertex];
      if (vertex < count || !releases || releases.length > MOST_RELEASES) continue;
      releases.push(release);
      for (const user of users[vertex] ?? []) reached.add(user);
    }
  }
  return nearest;
}

/** The waits to refuse. */
export function closingCycles(waiters: readonly Waiter[], wanted: readonly SoftEdge[]): Set<SoftEdge> {
  const known = waiters.map(({ after }) => new Set(after));
  const added = wanted.filter(({ later, earlier }) => !known[later]?.has(earlier));
  const fixed = waiters.flatMap(({ after }, later) => after.map((earlier) => ({ later, earlier })));
  return refuseCycles(waiters.length, [fixed, added], new Set());
}

/** A release in a cycle goes before some that it installs. Whoever installs it from outside that cycle waits for them. */
function pastCycles(whole: Digraph, wanted: readonly SoftEdge[], refused: ReadonlySet<SoftEdge>): SoftEdge[] {
  if (refused.size === 0) return [];
  const missedIn = new Map<number, Set<number>>();
  for (const cycle of findComponents(whole)) {
    const missed = new Set<number>();
    for (const vertex of cycle) missedIn.set(vertex, missed);
  }
  for (const { later, earlier } of refused) missedIn.get(later)?.add(earlier);
  return wanted.flatMap(({ later, earlier }) => {
    const missed = missedIn.get(earlier);
    const isOutside = missed && missed !== missedIn.get(later);
    return isOutside ? [...missed].map((other) => ({ later, earlier: other })) : [];
  });
}
