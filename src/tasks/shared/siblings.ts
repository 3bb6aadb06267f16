// A member's scripts may load a sibling that is not released with it, and a fresh clone lacks that sibling's build.
import { postOrder } from "../../plan/digraph";
import { refuseCycles, type SoftEdge } from "../../plan/order";
import { isDev, isLinked, type Node, type Relation } from "../../plan/relations";

export interface Members {
  /** The package at the workspace's root, which provides the members with their tools. */
  readonly root: Node | undefined;
  /** Those that the run builds in their own turn. */
  readonly planned: ReadonlySet<Node>;
  /** Those of them whose turn has not come yet. */
  readonly unbuilt: readonly Node[];
}

/** The siblings outside the plan that `users` are linked to at any depth, and that can be built now, in order. */
export function siblingsToBuild(users: readonly Node[], { root, planned, unbuilt }: Members): Node[] {
  const linked = (relations: readonly Relation[], withDev: boolean): Relation[] =>
    relations.filter((relation) => isSiblingLink(relation) && (withDev || !isDev(relation)));
  const usedFrom = (nodes: readonly Node[], withDev: boolean): Set<Node> =>
    reach(nodes, ({ uses }) => linked(uses, withDev).map(({ target }) => target));
  const waiting = (withDev: boolean): Set<Node> =>
    reach(unbuilt, ({ usedBy }) =>
      linked(usedBy, withDev).flatMap(({ dependent }) => (planned.has(dependent) ? [] : dependent)),
    );

  // Where a sibling that is needed at run time has a dev range back on its user, the dev range gives way.
  const [atRunTime, mustWait, shouldWait] = [usedFrom(users, false), waiting(false), waiting(true)];
  const siblings = [...usedFrom(root ? [...users, root] : users, true)].filter(
    (node) =>
      !planned.has(node) &&
      (node !== root || users.some((user) => usedFrom([user], true).has(node))) &&
      !(atRunTime.has(node) ? mustWait : shouldWait).has(node),
  );
  return inOrder(siblings);
}

function isSiblingLink(relation: Relation): boolean {
  const { workspace } = relation.dependent.pkg;
  return workspace !== undefined && relation.target.pkg.workspace === workspace && isLinked(relation);
}

function reach(from: readonly Node[], next: (node: Node) => readonly Node[]): Set<Node> {
  const reached = new Set(from);
  for (const node of reached) for (const other of next(node)) reached.add(other);
  return reached;
}

function inOrder(nodes: readonly Node[]): Node[] {
  const positions = new Map(nodes.map((node, at) => [node, at]));
  const edges = (dev: boolean): SoftEdge[] =>
    nodes.flatMap(({ uses }, later) =>
      uses.flatMap((relation) => {
        const earlier = positions.get(relation.target);
        return earlier !== undefined && isLinked(relation) && isDev(relation) === dev ? { later, earlier } : [];
      }),
    );
  const tiers = [edges(false), edges(true)];
  const refused = refuseCycles(nodes.length, tiers, new Set());
  const needs = nodes.map((): number[] => []);
  for (const edge of tiers.flat()) if (!refused.has(edge)) needs[edge.later]?.push(edge.earlier);
  return postOrder(needs).flatMap((at) => nodes[at] ?? []);
}
