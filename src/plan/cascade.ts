import { type BumpPolicy, bumpDependent, bumpOf, bumpOrigin, DEFAULT_PREID, nextPatch, versionOf } from "./bumps";
import { type Effect, effectOn, isChange } from "./effect";
import { type Load, type Loads, NO_LOAD, raise } from "./loads";
import { type Group, groupsAmong, groupVersion, type Lockstep } from "./lockstep";
import { namesPrerelease, type RangePolicy } from "./range";
import { type Identity, isDev, type Node, type Relation, type Web } from "./relations";
import { identifierOf, levelOf, type Version, type VersionMove } from "./version";

export interface Policy extends BumpPolicy, RangePolicy {
  readonly devRelease: boolean;
  readonly lockstep?: readonly Lockstep[] | undefined;
}

/** A package that the propagation reaches. */
export interface Reached<P extends Identity> {
  readonly node: Node<P>;
  readonly origin: boolean;
  /** Nothing when it gets ranges but no version. */
  move: VersionMove | undefined;
  /** Whether its dependents follow it. */
  cascades: boolean;
  /** Its version is out already, and is only propagated. */
  isOut: boolean;
}

export interface Start<P extends Identity> {
  readonly graph: Web<P>;
  readonly origins: readonly Node<P>[];
  readonly policy: Policy;
  readonly isIgnored: (node: Node<P>) => boolean;
  /** When planning again: what has been saved, and so cannot change. */
  readonly saved?: ReadonlyMap<Node<P>, Pick<Reached<P>, "move" | "cascades">>;
  /** When planning again: relations left to a follow-up, which are no reason for a release. */
  readonly deferred?: ReadonlySet<Relation<P>>;
  /** When planning again: packages that are known to stay on their prerelease. */
  readonly staying?: readonly Node<P>[];
  /** When planning again: the prerelease identifier that each package was to get. A lockstep group keeps it. */
  readonly identifiers?: ReadonlyMap<Node<P>, string>;
}

export interface Cascade<P extends Identity> {
  /** In the order of the graph's nodes. */
  readonly reached: readonly Reached<P>[];
  readonly reachedAt: (node: Node<P>) => Reached<P> | undefined;
  readonly effectOf: (relation: Relation<P>) => Effect | undefined;
}

type GroupOf<P extends Identity> = ReadonlyMap<Node<P>, Group<P>>;

/**
 * Finds who is updated, and to which version. A package's version can depend on a dependency that is reached later,
 * so the sweep is repeated until no version changes after it was used. The loads only ever rise, and each has a
 * handful of values, so a few sweeps of linear cost are enough.
 */
export function cascade<P extends Identity>(start: Start<P>): Cascade<P> {
  const loads: Loads<P> = new Map();
  const groups = groupsAmong(start.graph.nodes, start.policy.lockstep ?? []);
  const groupOf = new Map(groups.flatMap((group) => group.members.map((node) => [node, group] as const)));
  const keepOnPrerelease = (node: Node<P>): boolean => {
    const group = groupOf.get(node);
    // An origin decides for its whole group.
    const isDecided = group?.members.some((one) => start.origins.includes(one) && !start.isIgnored(one));
    return !isDecided && group?.highest.pre !== "" && raise(loads, group ?? node, "patch", DEFAULT_PREID, false);
  };
  for (const [node, group] of groupOf) raise(loads, group, "patch", start.identifiers?.get(node), false);
  for (const node of start.staying ?? []) keepOnPrerelease(node);

  for (;;) {
    const result = sweep(start, loads, groupOf);
    if (!result) continue;
    const goesStable = ({ node, move, origin }: Reached<P>): boolean =>
      Boolean(move?.from.pre) && !move?.to.pre && !origin && !start.saved?.has(node);
    const leaking = result.reached.filter(
      (one) => goesStable(one) && one.node.uses.some((relation) => keepsPrerelease(relation, result)),
    );
    if (leaking.filter(({ node }) => keepOnPrerelease(node)).length === 0) return result;
  }
}

/** Whether it is a runtime relation that the plan leaves on a prerelease. */
export function keepsPrerelease<P extends Identity>(relation: Relation<P>, result: Cascade<P>): boolean {
  if (isDev(relation) || relation.peerRule || result.effectOf(relation)?.kind === "moved") return false;
  if (relation.specifier.kind !== "bare") return namesPrerelease(relation.specifier.range);
  return Boolean((result.reachedAt(relation.target)?.move?.to ?? relation.target.version)?.pre);
}

/** Gives nothing when a version changed after its dependents had seen it. */
function sweep<P extends Identity>(start: Start<P>, loads: Loads<P>, groupOf: GroupOf<P>): Cascade<P> | undefined {
  const loadOf = (node: Node<P> | Group<P>): Load => loads.get(node) ?? NO_LOAD;
  const { policy, saved, deferred, isIgnored } = start;
  const reached = new Array<Reached<P> | undefined>(start.graph.nodes.length).fill(undefined);
  const effects = new Array<Effect | undefined>(start.graph.relations.length).fill(undefined);
  const waiting: Reached<P>[] = [];
  const reach = (node: Node<P>, origin: boolean, cascades: boolean): void => {
    const one = { node, origin, move: undefined, cascades, isOut: false };
    reached[node.id] = one;
    waiting.push(one);
  };
  for (const node of start.origins) if (!isIgnored(node)) reach(node, true, true);
  for (const [node, { cascades }] of saved ?? []) if (!reached[node.id]) reach(node, false, cascades);

  const ownMoves = start.origins.map((node) => bumpOrigin(node, policy));
  const leaving = new Set(ownMoves.filter(({ from, to }) => from.pre && !to.pre).map(({ from }) => identifierOf(from)));
  const hasOwnBump = (one: Reached<P> | undefined): boolean =>
    one?.origin === true && bumpOf(one.node, policy) !== "none";

  /** The groups that are bumped, and the roots that would follow them. */
  const versions = new Map<Node<P> | Group<P>, Version>();
  const pulled = new Map<Group<P>, { readonly load: Load; readonly cascades: boolean; readonly catchesUp: boolean }>();
  const isAtHighest = (node: Node<P>, { highest }: Group<P>): boolean => node.version?.text === highest.text;
  /** A member is out at the group's version, and only members below it have to change. */
  const canCatchUp = (group: Group<P>): boolean => {
    const members = group.members.filter((node) => !isIgnored(node));
    const ahead = members.filter((node) => isAtHighest(node, group));
    return (
      ahead.some(({ id }) => reached[id]?.origin) &&
      !ahead.some((node) => loadOf(node).changed) &&
      !members.some(({ id }) => hasOwnBump(reached[id])) &&
      (loadOf(group).prerelease === undefined || group.highest.pre !== "")
    );
  };
  /** Whether its group gets no version, or one that it has released already. */
  const staysPut = (node: Node<P>, group: Group<P>): boolean =>
    !versions.has(group) || (pulled.get(group)?.catchesUp === true && node.version?.text === versions.get(group)?.text);
  /** Works out the group's version anew if its load has risen, and has every member take it. */
  const pull = (group: Group<P>, one: Reached<P>): void => {
    const [last, load] = [pulled.get(group), loadOf(group)];
    const catchesUp = last?.catchesUp !== false && canCatchUp(group);
    if (last?.load === load && last.catchesUp === catchesUp && (last.cascades || !one.cascades)) return;
    const members = group.members.filter((node) => !isIgnored(node));
    const origins = members.filter(({ id }) => hasOwnBump(reached[id]));
    const version =
      members.map((node) => saved?.get(node)?.move?.to).find(Boolean) ??
      (catchesUp && load.changed
        ? group.highest
        : groupVersion(group, policy, { origins, asDependent: load.changed, pressure: load, leaving }));
    const cascades = members.some(({ id }) => reached[id]?.cascades);
    pulled.set(group, { load, cascades, catchesUp });
    if (!version) return;
    for (const key of [group, ...group.roots]) versions.set(key, version);
    for (const node of members) {
      const known = reached[node.id];
      if (known) {
        known.cascades ||= cascades;
        waiting.push(known);
      } else if (node.version?.text !== version.text) reach(node, false, cascades);
    }
    waiting.push(...group.roots.flatMap(({ id }) => reached[id] ?? []));
  };

  const moveOf = (one: Reached<P>, group: Group<P> | undefined): VersionMove | undefined => {
    const { node } = one;
    if (saved?.has(node)) return saved.get(node)?.move;
    if (one.isOut) return bumpOrigin(node, policy);
    if (policy.bots?.includes(node.pkg.directory))
      return node.pkg.version !== null && (one.cascades || policy.devRelease) ? nextPatch(node) : undefined;
    const shared = versions.get(group ?? node);
    if (group) return !shared || staysPut(node, group) ? undefined : { from: versionOf(node), to: shared };
    if (hasOwnBump(one)) return bumpOrigin(node, policy, loadOf(node));
    if (node.pkg.version === null || !(one.cascades || policy.devRelease)) return undefined;
    return shared ? { from: versionOf(node), to: shared } : bumpDependent(node, policy, loadOf(node), leaving);
  };

  const ordinary = { ...policy, migrate: false };
  const spread = (one: Reached<P>, move: VersionMove): void => {
    const level = levelOf(move);
    const prerelease = move.to.pre === "" ? undefined : (identifierOf(move.to) ?? policy.preid ?? DEFAULT_PREID);
    for (const relation of one.node.usedBy) {
      const { dependent } = relation;
      if (isIgnored(dependent)) continue;
      const effect = effectOn(relation, move, one.cascades, one.origin ? policy : ordinary);
      effects[relation.id] = effect;
      if (!isChange(effect)) continue;

      const known = reached[dependent.id];
      const runtime = !isDev(relation);
      const isReason = effect.kind !== "carried" && !deferred?.has(relation);
      // An origin's dev range on one of its own dependents goes into a follow-up, not into its release.
      const taken = runtime || !known?.origin || one.origin ? prerelease : undefined;
      const group = groupOf.get(dependent);
      const changed = group
        ? isReason && !hasOwnBump(known) && (runtime || (policy.devRelease && !known?.origin))
        : isReason && runtime && known?.origin === true;
      // A group's own version is no pressure on it.
      const isInner = group !== undefined && group === groupOf.get(one.node) && !one.isOut;
      const rose = raise(
        loads,
        group ?? dependent,
        runtime && !isInner ? level : "patch",
        isInner ? undefined : taken,
        changed,
      );
      const isNewReason = group !== undefined && changed && raise(loads, dependent, "patch", undefined, true);
      if (!known) {
        if (isReason) reach(dependent, false, runtime);
      } else if (rose || isNewReason || (isReason && runtime && !known.cascades)) {
        known.cascades ||= isReason && runtime;
        waiting.push(known);
      }
    }
  };

  let settled = true;
  // An array's iterator also visits what is pushed meanwhile, which makes it a queue.
  for (const one of waiting) {
    const group = groupOf.get(one.node);
    if (group) pull(group, one);
    one.isOut = one.origin && !hasOwnBump(one) && (group ? staysPut(one.node, group) : !loadOf(one.node).changed);
    const move = moveOf(one, group);
    if (one.move && one.move.to.text !== move?.to.text) settled = false;
    one.move = move;
    if (move) spread(one, move);
  }
  if (!settled) return undefined;
  return {
    reached: reached.filter((one) => one !== undefined),
    reachedAt: ({ id }) => reached[id],
    effectOf: ({ id }) => effects[id],
  };
}
