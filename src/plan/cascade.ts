import { type BumpPolicy, bumpDependent, bumpOrigin, DEFAULT_PREID, type Pressure } from "./bumps";
import { type Effect, effectOn, isChange } from "./effect";
import { namesPrerelease, type RangePolicy } from "./range";
import { type Identity, isDev, type Node, type Relation, type Web } from "./relations";
import { identifierOf, isLarger, type Level, levelOf, type Move } from "./version";

export interface Policy extends BumpPolicy, RangePolicy {
  readonly devRelease: boolean;
}

/** A package that the propagation reaches. */
export interface Reached<P extends Identity> {
  readonly node: Node<P>;
  readonly origin: boolean;
  /** Nothing when it gets ranges but no version. */
  move: Move | undefined;
  /** Whether its dependents follow it. */
  goesOn: boolean;
  /** Its version is out already, and is only propagated. */
  isOut: boolean;
}

export interface Start<P extends Identity> {
  readonly graph: Web<P>;
  readonly origins: readonly Node<P>[];
  readonly policy: Policy;
  readonly isIgnored: (node: Node<P>) => boolean;
  /** When planning again: what has been saved, and so cannot change. */
  readonly saved?: ReadonlyMap<Node<P>, Pick<Reached<P>, "move" | "goesOn">>;
  /** When planning again: relations left to a follow-up, which are no reason for a release. */
  readonly deferred?: ReadonlySet<Relation<P>>;
  /** When planning again: packages that are known to stay on their prerelease. */
  readonly staying?: readonly Node<P>[];
}

export interface Cascade<P extends Identity> {
  /** In the order of the graph's nodes. */
  readonly reached: readonly Reached<P>[];
  readonly reachedAt: (node: Node<P>) => Reached<P> | undefined;
  readonly effectOf: (relation: Relation<P>) => Effect | undefined;
}

interface Load extends Pressure {
  /** For an origin: whether a runtime range of its own changes, which makes a release of a version that was out already. */
  readonly changed: boolean;
}

type Loads<P extends Identity> = Map<Node<P>, Load>;

const NO_LOAD: Load = { level: "patch", prerelease: undefined, changed: false };

/**
 * Finds who is updated, and to which version. A package's version can depend on a dependency that is reached later,
 * so the sweep is repeated until no version changes after it was used. The loads only ever rise, and each has a
 * handful of values, so a few sweeps of linear cost are enough.
 */
export function cascade<P extends Identity>(start: Start<P>): Cascade<P> {
  const loads: Loads<P> = new Map();
  for (const node of start.staying ?? []) raise(loads, node, "patch", DEFAULT_PREID, false);

  for (;;) {
    const result = sweep(start, loads);
    if (!result) continue;
    const goesStable = ({ node, move, origin }: Reached<P>): boolean =>
      Boolean(move?.from.pre) && !move?.to.pre && !origin && !start.saved?.has(node);
    const leaking = result.reached.filter(
      (one) => goesStable(one) && one.node.uses.some((relation) => keepsPrerelease(relation, result)),
    );
    if (leaking.length === 0) return result;
    for (const { node } of leaking) raise(loads, node, "patch", DEFAULT_PREID, false);
  }
}

/** Whether it is a runtime relation that the plan leaves on a prerelease. */
export function keepsPrerelease<P extends Identity>(relation: Relation<P>, result: Cascade<P>): boolean {
  if (isDev(relation) || relation.peerRule || result.effectOf(relation)?.kind === "moved") return false;
  if (relation.specifier.kind !== "bare") return namesPrerelease(relation.specifier.range);
  return Boolean((result.reachedAt(relation.target)?.move?.to ?? relation.target.version)?.pre);
}

/** Gives nothing when a version changed after its dependents had seen it. */
function sweep<P extends Identity>(start: Start<P>, loads: Loads<P>): Cascade<P> | undefined {
  const loadOf = (node: Node<P>): Load => loads.get(node) ?? NO_LOAD;
  const { policy, saved, deferred, isIgnored } = start;
  const reached = new Array<Reached<P> | undefined>(start.graph.nodes.length).fill(undefined);
  const effects = new Array<Effect | undefined>(start.graph.relations.length).fill(undefined);
  const waiting: Reached<P>[] = [];
  const reach = (node: Node<P>, origin: boolean, goesOn: boolean): void => {
    const one = { node, origin, move: undefined, goesOn, isOut: false };
    reached[node.id] = one;
    waiting.push(one);
  };
  for (const node of start.origins) if (!isIgnored(node)) reach(node, true, true);
  for (const [node, { goesOn }] of saved ?? []) if (!reached[node.id]) reach(node, false, goesOn);

  const ownMoves = start.origins.map((node) => bumpOrigin(node, policy));
  const leaving = new Set(ownMoves.filter(({ from, to }) => from.pre && !to.pre).map(({ from }) => identifierOf(from)));
  const moveOf = ({ node, origin, goesOn, isOut }: Reached<P>): Move | undefined => {
    if (saved?.has(node)) return saved.get(node)?.move;
    if (isOut) return bumpOrigin(node, policy);
    if (origin && policy.bump !== "none") return bumpOrigin(node, policy, loadOf(node));
    if (node.pkg.version === null || !(goesOn || policy.devRelease)) return undefined;
    return bumpDependent(node, policy, loadOf(node), leaving);
  };

  const spread = (one: Reached<P>, move: Move): void => {
    const level = levelOf(move);
    const prerelease = move.to.pre === "" ? undefined : (identifierOf(move.to) ?? policy.preid ?? DEFAULT_PREID);
    let last: Relation<P> | undefined;
    for (const relation of one.node.usedBy) {
      const { dependent } = relation;
      if (isIgnored(dependent)) continue;
      const same = last && isAlike(last, relation) ? effects[last.id] : undefined;
      const effect = same ?? effectOn(relation, move, one.goesOn, policy);
      effects[relation.id] = effect;
      last = relation;
      if (!isChange(effect)) continue;

      const known = reached[dependent.id];
      const runtime = !isDev(relation);
      const isReason = effect.kind !== "carried" && !deferred?.has(relation);
      // An origin's dev range on one of its own dependents goes into a follow-up, not into its release.
      const taken = runtime || !known?.origin || one.origin ? prerelease : undefined;
      const rose = raise(
        loads,
        dependent,
        runtime ? level : "patch",
        taken,
        isReason && runtime && known?.origin === true,
      );
      if (!known) {
        if (isReason) reach(dependent, false, runtime);
      } else if (rose || (isReason && runtime && !known.goesOn)) {
        known.goesOn ||= isReason && runtime;
        waiting.push(known);
      }
    }
  };

  let settled = true;
  // An array's iterator also visits what is pushed meanwhile, which makes it a queue.
  for (const one of waiting) {
    one.isOut = one.origin && policy.bump === "none" && !loadOf(one.node).changed;
    const move = moveOf(one);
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

/** True when the load rose. */
function raise<P extends Identity>(
  loads: Loads<P>,
  node: Node<P>,
  level: Level,
  prerelease: string | undefined,
  changed: boolean,
): boolean {
  if (level === "patch" && prerelease === undefined && !changed) return false;
  const load = loads.get(node) ?? NO_LOAD;
  const raised = {
    level: isLarger(level, load.level) ? level : load.level,
    prerelease: load.prerelease ?? prerelease,
    changed: load.changed || changed,
  };
  loads.set(node, raised);
  return raised.level !== load.level || raised.prerelease !== load.prerelease || raised.changed !== load.changed;
}

/** Most dependents of a package write the same range, which then needs reading only once. */
function isAlike(a: Relation<Identity>, b: Relation<Identity>): boolean {
  return a.text === b.text && a.field === b.field && a.peerRule === b.peerRule && a.linkable === b.linkable;
}
