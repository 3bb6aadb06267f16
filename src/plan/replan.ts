import { DEFAULT_PREID } from "./bumps";
import { cascade, type Reached } from "./cascade";
import { isChange } from "./effect";
import { connect, type Identity, type Node, type Relation, toNode } from "./relations";
import { parseSpecifier } from "./specifier";
import type { Change, ReplanInput, Update } from "./update";
import { identifierOf, parseVersion, versionField } from "./version";

/**
 * Plans the rest of a run again without the packages in `dropped`, by directory. Updates in `saved`, by id, stay as
 * they are. The result only ever has less in it than was shown and checked, and keeps the order and the ids.
 */
export function replan(input: ReplanInput, dropped: ReadonlySet<string>, saved: ReadonlySet<number>): Update[] {
  const { updates, policy } = input;
  const identities = new Map([...input.origins, ...updates.map(({ pkg }) => pkg)].map((pkg) => [pkg.directory, pkg]));
  const nodes = new Map([...identities].map(([directory, pkg], id) => [directory, toNode(pkg, id)]));

  const relations = new Map<Change, Relation<Identity>>();
  const deferred = new Set<Relation<Identity>>();
  const fixed = new Map<Node<Identity>, Pick<Reached<Identity>, "move" | "cascades">>();
  const staying: Node<Identity>[] = [];
  const identifiers = new Map<Node<Identity>, string>();
  for (const update of updates) {
    const dependent = nodes.get(update.pkg.directory);
    if (!dependent || dropped.has(update.pkg.directory) || update.refreshes) continue;
    for (const change of update.changes) {
      const relation = toRelation(relations.size, change, dependent, nodes.get(change.target));
      if (!relation) continue;
      connect(relation);
      relations.set(change, relation);
      if (update.followUp) deferred.add(relation);
    }
    if (update.followUp) continue;
    const [from, to] = [dependent.version, parseVersion(update.version)];
    if (to?.pre) identifiers.set(dependent, identifierOf(to) ?? DEFAULT_PREID);
    if (saved.has(update.id)) fixed.set(dependent, { move: from && to && { from, to }, cascades: update.cascades });
    else if (from?.pre && to?.pre && !update.origin) staying.push(dependent);
  }

  const origins = input.origins.flatMap(({ directory }) => nodes.get(directory) ?? []);
  const isIgnored = ({ pkg }: Node<Identity>): boolean => dropped.has(pkg.directory);
  const result = cascade({
    graph: { nodes: [...nodes.values()], relations: [...relations.values()] },
    origins,
    policy,
    isIgnored,
    saved: fixed,
    deferred,
    staying,
    identifiers,
  });

  const isPassedOn = (node: Node<Identity> | undefined): boolean =>
    node !== undefined && !isIgnored(node) && result.reachedAt(node)?.move !== undefined;
  return updates.flatMap((update) => {
    if (saved.has(update.id)) return [update];
    const node = nodes.get(update.pkg.directory);
    if (!node || isIgnored(node)) return [];
    if (update.refreshes) {
      const refreshes = update.refreshes.filter(({ target }) => isPassedOn(nodes.get(target)));
      return refreshes.length > 0 ? [{ ...update, refreshes }] : [];
    }
    const changes = update.changes.flatMap((change) => {
      const relation = relations.get(change);
      const effect = relation && result.effectOf(relation);
      if (!isChange(effect)) return [];
      return [{ ...change, kind: effect.kind, to: effect.kind === "moved" ? effect.to : change.from }];
    });
    if (update.followUp) return changes.length > 0 ? [{ ...update, changes }] : [];

    const reached = result.reachedAt(node);
    if (!reached || reached.isOut) return [];
    const version = reached.move && update.pkg.version !== null ? versionField(update.pkg.version, reached.move) : null;
    return [{ ...update, changes, version, cascades: reached.cascades, publish: update.publish && version !== null }];
  });
}

function toRelation(
  id: number,
  change: Change,
  dependent: Node<Identity>,
  target: Node<Identity> | undefined,
): Relation<Identity> | undefined {
  const { field, key, from: text, peerRule, linked: linkable } = change;
  const specifier = parseSpecifier(key, text);
  return (
    specifier &&
    target && { id, dependent, target, field, key, text, specifier, catalog: undefined, peerRule, linkable }
  );
}
