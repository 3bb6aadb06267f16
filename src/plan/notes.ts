import { isPublishable, type Package, titleOf } from "../packages/package";
import { some } from "../text/words";
import { type Cascade, keptPrerelease } from "./cascade";
import type { Effect } from "./effect";
import { admits } from "./range";
import { isDev, isLinked, type Node, type Relation } from "./relations";
import type { Held, Update } from "./update";

export function heldRanges(nodes: readonly Node[], effectOf: (relation: Relation) => Effect | undefined): Held[] {
  const held: Held[] = [];
  for (const { pkg, uses } of nodes) {
    for (const relation of uses) {
      const effect = effectOf(relation);
      if (effect?.kind !== "held") continue;
      held.push({
        directory: pkg.directory,
        field: relation.field,
        key: relation.key,
        range: relation.text,
        reason: effect.reason,
      });
    }
  }
  return held;
}

/** What a reader of the plan could otherwise miss. */
export function warningsAbout(
  result: Cascade<Package>,
  deferred: ReadonlySet<Relation>,
  isIgnored: (node: Node) => boolean,
): string[] {
  const warnings: string[] = [];
  for (const reached of result.reached) {
    const { node, move } = reached;
    if (!move) continue;
    const title = titleOf(node.pkg);
    for (const relation of isPublishable(node.pkg) ? node.uses : []) {
      if (isPublishable(relation.target.pkg) || isDev(relation)) continue;
      warnings.push(
        `${title} has ${relation.key} in its ${relation.field}, but ${relation.target.pkg.directory} is never published.`,
      );
    }
    for (const relation of node.pkg.workspace ? node.usedBy : []) {
      const { dependent, specifier } = relation;
      if (!isIgnored(dependent) || specifier.kind === "bare" || !isLinked(relation) || admits(specifier.range, move.to))
        continue;
      warnings.push(
        `${titleOf(dependent.pkg)} is left out, so its range ${relation.text} will no longer link to ${title}.`,
      );
    }
    const kept = keptPrerelease(reached, result);
    if (kept) warnings.push(`${title} ${move.to.text} is stable, but still depends on a prerelease of ${kept.key}.`);
  }

  for (const relation of deferred) {
    if (relation.specifier.kind !== "bare") continue;
    warnings.push(
      `${titleOf(relation.dependent.pkg)} is published before ${relation.key}, and so with its present version.`,
    );
  }
  return warnings;
}

export function notesOnPublishing(updates: readonly Update[]): string[] {
  const elsewhere = updates.filter(({ publish, version, pkg }) => !publish && version !== null && isPublishable(pkg));
  if (elsewhere.length === 0) return [];
  const titles = some(elsewhere.map(({ pkg }) => titleOf(pkg)));
  return [`Not published by this run: ${titles}. Dependents poll until something else publishes the new version.`];
}
