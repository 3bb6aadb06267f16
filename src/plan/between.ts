import type { Package } from "../packages/package";
import { buildGraph, isDev, type Node, type Relation } from "./relations";

/**
 * The origins, the ends, and the packages through which a change to an origin gets to an end. It gets there by ranges
 * that an install follows, so a range in `devDependencies` counts only in an end itself.
 */
export function packagesBetween(
  packages: readonly Package[],
  ignored: ReadonlySet<Package>,
  origins: readonly Package[],
  ends: readonly Package[],
): Set<Package> {
  const { nodes } = buildGraph(packages, ignored);
  const carries = (relation: Relation): boolean => !isDev(relation) || ends.includes(relation.dependent.pkg);
  const reach = (from: readonly Package[], next: (node: Node) => Node[]): Set<Node> => {
    const found = new Set(nodes.filter(({ pkg }) => from.includes(pkg)));
    // A set's iterator also visits what is added meanwhile.
    for (const node of found) for (const other of next(node)) if (!ignored.has(other.pkg)) found.add(other);
    return found;
  };
  const dependents = reach(origins, ({ usedBy }) => usedBy.filter(carries).map(({ dependent }) => dependent));
  const dependencies = reach(ends, ({ uses }) => uses.filter(carries).map(({ target }) => target));
  const between = [...dependents].filter((node) => dependencies.has(node));
  return new Set([...origins, ...ends, ...between.map(({ pkg }) => pkg)]);
}
