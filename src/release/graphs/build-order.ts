// The plan's order leaves out a linked dev or peer range, as no publish waits for it. A build does: it may bundle that sibling.
import { postOrder } from "../../plan/digraph";
import { refuseCycles, type SoftEdge } from "../../plan/order";
import { isLinked, type Node } from "../../plan/relations";
import type { Lane } from "./builder";

export interface BuildOrder {
  readonly ids: readonly number[];
  /** The update of the workspace's root, if its turn comes after a member that needs what the root builds. */
  readonly lateRoot: number | undefined;
}

/** The packages in `planned` that a package is linked to, directly or through others that are not in it. */
export function linkedAmong(node: Node, planned: ReadonlySet<string>): string[] {
  const reached = new Set([node]);
  for (const one of reached) {
    if (one !== node && planned.has(one.pkg.directory)) continue;
    for (const relation of one.uses) if (isLinked(relation)) reached.add(relation.target);
  }
  return [...reached].flatMap(({ pkg }) => (pkg !== node.pkg && planned.has(pkg.directory) ? pkg.directory : []));
}

/** The plan's order, except that a member comes after the siblings that it is linked to, where no cycle forbids that. */
export function buildOrderOf({ updates, graph }: Lane): BuildOrder {
  const shapes = updates.map(({ id }) => graph.input.shapeOf(id));
  const byId = new Map(updates.map(({ id }, at) => [id, at]));
  const byDirectory = new Map(updates.flatMap(({ pkg, followUp }, at) => (followUp ? [] : [[pkg.directory, at]])));
  const edgesTo = (later: number, positions: readonly (number | undefined)[]): SoftEdge[] =>
    positions.flatMap((earlier) => (earlier === undefined || earlier === later ? [] : { later, earlier }));

  const planned = updates.flatMap(({ after }, at) =>
    edgesTo(
      at,
      after.map((id) => byId.get(id)),
    ),
  );
  const links = shapes.flatMap(({ linksTo }, at) =>
    edgesTo(
      at,
      linksTo.map((directory) => byDirectory.get(directory)),
    ),
  );
  // The root's script is what builds a member that has none.
  const root = byDirectory.get(shapes[0]?.scope ?? "");
  const onRoot = links
    .filter(({ later, earlier }) => shapes[later]?.hasOwnBuild && !shapes[earlier]?.hasOwnBuild)
    .flatMap(({ later }) => edgesTo(later, shapes[root ?? -1]?.hasOwnBuild ? [root] : []));

  const refused = refuseCycles(updates.length, [planned, onRoot, links], new Set());
  const needs = updates.map((): number[] => []);
  for (const edge of [...planned, ...onRoot, ...links]) if (!refused.has(edge)) needs[edge.later]?.push(edge.earlier);
  return {
    ids: postOrder(needs).flatMap((at) => updates[at]?.id ?? []),
    lateRoot: onRoot.some((edge) => refused.has(edge)) ? updates[root ?? -1]?.id : undefined,
  };
}
