import { isPublishable } from "../packages/package";
import { admits, leaves, type RangePolicy, treatRange, type Verdict } from "./range";
import { type Identity, isDev, isLinked, type Relation } from "./relations";
import { publishedAs } from "./specifier";
import type { VersionMove } from "./version";

/**
 * What a package's move does to one relation on it. Beyond a range's own verdict, there are two for a bare
 * `workspace:` range, whose text stays while its published form changes: `republished` is a reason to release the
 * dependent, and `carried` only goes along if something else is.
 */
export type Effect = Verdict | { readonly kind: "republished" } | { readonly kind: "carried" };

const LEFT: Effect = { kind: "left" };

/** Whether the range changes, in the manifest or as it is published. */
export function isChange(effect: Effect | undefined): effect is Exclude<Effect, { kind: "left" | "held" }> {
  return effect !== undefined && effect.kind !== "left" && effect.kind !== "held";
}

/** `cascades` is false for a package whose own change is in its devDependencies alone. */
export function effectOn(
  relation: Relation<Identity>,
  move: VersionMove,
  cascades: boolean,
  policy: RangePolicy,
): Effect {
  const effect = ownEffectOn(relation, move, cascades, policy);
  if (!policy.bots || !isChange(effect) || effect.kind === "carried") return effect;
  const { dependent, target, linkable } = relation;
  if (move.to.pre !== "" && policy.bots.includes(dependent.pkg.directory))
    return { kind: "held", reason: `a bot would release it as stable, and ${move.to.text} is a prerelease` };
  // The workspace could not be installed with a range on a version that is not on disk.
  if (linkable && move.to.text !== move.from.text && policy.bots.includes(target.pkg.directory))
    return { kind: "held", reason: `the bot that versions ${target.pkg.name} moves the ranges within its workspace` };
  return effect;
}

function ownEffectOn(relation: Relation<Identity>, move: VersionMove, cascades: boolean, policy: RangePolicy): Effect {
  const { specifier, target } = relation;
  if (specifier.kind === "path") return LEFT;
  if (specifier.kind === "bare") {
    if (isDev(relation)) return LEFT;
    return { kind: cascades && mustRepublish(relation, move, policy) ? "republished" : "carried" };
  }
  if (!cascades && !(isLinked(relation) && !admits(specifier.range, move.to))) return LEFT;

  const verdict = treatRange(specifier.range, move, relation.peerRule, policy);
  if (verdict.kind !== "moved") return verdict;
  if (!relation.linkable && !isPublishable(target.pkg)) {
    return { kind: "held", reason: `${target.pkg.name} is private, so ${move.to.text} will not be published` };
  }
  return { kind: "moved", to: specifier.prefix + verdict.to };
}

function mustRepublish({ specifier, field }: Relation<Identity>, move: VersionMove, { cascade }: RangePolicy): boolean {
  if (cascade === "always" && field !== "peerDependencies") return true;
  if (specifier.range === "" || leaves(move.from, move)) return true;
  return !admits(publishedAs(specifier, move.from.text), move.to);
}
