// Finds the packages that install one version of a scanned package today, and would install two after the plan.
import { type Package, titleOf } from "../packages/package";
import { intersects, validRange } from "../packages/semver";
import { some } from "../text/words";
import type { Cascade } from "./cascade";
import type { Node, Relation } from "./relations";
import { isInstalledWith, type Resolution, resolves, resolvesToday } from "./resolution";

export interface SplitSearch {
  readonly result: Cascade<Package>;
  /** Every relation that a release publishes with the text that it has now. */
  readonly kept: readonly Relation[];
  readonly deferred: ReadonlySet<Relation>;
  readonly isIgnored: (node: Node) => boolean;
}

type Resolver = (relation: Relation) => Resolution;

/** By package: the range, at any depth, through which it installs some version. */
type Installers = Map<Node, Relation>;

export function splitWarnings(search: SplitSearch): string[] {
  const { result, deferred, isIgnored } = search;
  const today = remembered(resolvesToday);
  const planned = remembered((relation) => resolves(result, relation, !deferred.has(relation)));
  const published = remembered((relation) => resolves(result, relation, false));
  return candidates(search, today, planned).flatMap((target) => {
    const move = result.reachedAt(target)?.move;
    if (!move) return [];
    const isSame = move.from.text === move.to.text;
    const isOld = (resolution: Resolution): boolean => resolution === "other" || (resolution === "present" && !isSame);
    const old = installersAfter(target, isOld, planned, published);
    if (old.size === 0) return [];
    const renewed = installersAfter(target, (resolution) => !isOld(resolution), planned, published);
    const split = [...old].filter(([node]) => node !== target && renewed.has(node) && !isIgnored(node));
    if (split.length === 0) return [];
    const hasOne = hasOneToday(target, today);
    const fresh = split.filter(([node]) => hasOne(node)).sort(([a], [b]) => a.id - b.id);
    return fresh.length === 0 ? [] : describe(search, target, fresh);
  });
}

/** Each costs a walk through all that depends on it, and nearly every plan has none. */
function candidates({ result, kept }: SplitSearch, today: Resolver, planned: Resolver): Node[] {
  const isOnRelease = (relation: Relation): boolean =>
    isInstalledWith(relation) && result.reachedAt(relation.target)?.move !== undefined;
  const keeping = (version: Resolution): Set<Node> =>
    new Set(kept.filter((one) => isOnRelease(one) && planned(one) === version).map(({ target }) => target));
  const found = keeping("present");
  // The present version of a package has its old ranges too.
  for (const { uses } of found) for (const one of uses.filter(isOnRelease)) found.add(one.target);
  for (const target of keeping("other"))
    if (target.usedBy.some((one) => planned(one) === "new" && today(one) === "other")) found.add(target);
  return [...found].sort((a, b) => a.id - b.id);
}

function remembered(resolve: Resolver): Resolver {
  const known: Resolution[] = [];
  return (relation) => (known[relation.id] ??= resolve(relation));
}

/** Whether a package installs the target today, and one version can serve all the ranges through which it does. */
function hasOneToday(target: Node, today: Resolver): (node: Node) => boolean {
  const installed = target.usedBy.filter(isInstalledWith);
  const others = installed.filter((one) => today(one) === "other");
  const present = installersToday(
    installed.filter((one) => today(one) === "present"),
    today,
  );
  const byRange = [...new Set(others.map(({ specifier }) => specifier.range))].map((range) => ({
    range,
    installers: installersToday(
      others.filter(({ specifier }) => specifier.range === range),
      today,
    ),
  }));
  // A dist-tag may name any version.
  const overlap = (a: string, b: string): boolean => a === b || !validRange(a) || !validRange(b) || intersects(a, b);
  return (node) => {
    const ranges = byRange.filter(({ installers }) => installers.has(node)).map(({ range }) => range);
    if (ranges.length === 0) return present.has(node);
    return !present.has(node) && ranges.every((a) => ranges.every((b) => overlap(a, b)));
  };
}

function installersToday(first: readonly Relation[], today: Resolver): Set<Node> {
  const found = new Set(first.map(({ dependent }) => dependent));
  for (const { usedBy } of found)
    for (const one of usedBy) if (isInstalledWith(one) && today(one) === "present") found.add(one.dependent);
  return found;
}

/** Walks up from the target, through each package both as the plan leaves it and as it is on the registry today. */
function installersAfter(
  target: Node,
  isWanted: (resolution: Resolution) => boolean,
  planned: Resolver,
  published: Resolver,
): Installers {
  const found = { new: new Map() as Installers, present: new Map() as Installers };
  const queue: { node: Node; leads: (resolution: Resolution) => boolean; via?: Relation }[] = [
    { node: target, leads: isWanted },
  ];
  for (const { node, leads, via } of queue) {
    for (const relation of node.usedBy.filter(isInstalledWith)) {
      for (const version of ["new", "present"] as const) {
        const { dependent } = relation;
        if (found[version].has(dependent) || !leads((version === "new" ? planned : published)(relation))) continue;
        found[version].set(dependent, via ?? relation);
        queue.push({ node: dependent, leads: (resolution) => resolution === version, via: via ?? relation });
      }
    }
  }
  return found.new;
}

function describe({ result, isIgnored }: SplitSearch, target: Node, split: readonly [Node, Relation][]): string {
  const holders = [...new Set(split.map(([, holder]) => holder))];
  const isMovable = (holder: Relation): boolean =>
    !isIgnored(holder.dependent) && result.effectOf(holder)?.kind === "held";
  const reached = result.reachedAt(target);
  const remedy = reached?.origin && !reached.move?.to.pre && holders.some(isMovable) ? " Consider --migrate." : "";
  const causes = holders.map((holder) => {
    const { pkg } = holder.dependent;
    const isFormer = result.effectOf(holder)?.kind === "moved";
    return `${titleOf(pkg)}${isFormer ? ` ${pkg.version}` : ""} asks for ${holder.text}`;
  });
  const titles = some(split.map(([{ pkg }]) => titleOf(pkg)));
  return `${titles} would install two versions of ${titleOf(target.pkg)}: ${reached?.move?.to.text}, and an older one as ${some(causes)}.${remedy}`;
}
