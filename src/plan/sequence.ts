import { PropagateError } from "../errors";
import { isPublishable, type Package } from "../packages/package";
import { groupBy } from "../text/lists";
import type { Cascade, Reached } from "./cascade";
import { toChange } from "./changes";
import { counts, type Forced } from "./cycles";
import { heights } from "./digraph";
import { isChange } from "./effect";
import { indirectWaits, type Waiter } from "./indirect";
import { refuseCycles, type SoftEdge } from "./order";
import { coverByUpdates, type StaleLockfile } from "./refresh";
import { isDev, type Node, type Relation } from "./relations";
import type { Update } from "./update";
import { versionField } from "./version";

export interface Sequence {
  readonly updates: Update[];
  /** The relations whose new range is left to a follow-up, or that are published as they were. */
  readonly deferred: ReadonlySet<Relation>;
}

interface Draft {
  readonly index: number;
  readonly reached: Reached<Package>;
  readonly followUp: boolean;
  /** The relations that belong to it, whether or not they change. */
  relations: readonly Relation[];
  after: readonly number[];
  apartFrom: readonly number[];
  refreshes?: readonly Node[];
}

interface Edge extends SoftEdge {
  readonly relation?: Relation;
}

/** The drafts of one plan, and the release that each package has among them. */
interface Drafts {
  readonly result: Cascade<Package>;
  readonly all: Draft[];
  readonly releaseOf: (node: Node) => Draft | undefined;
}

/** Puts the reached packages in order, and splits off a follow-up wherever a range would close a cycle. */
export function sequence(
  result: Cascade<Package>,
  forced: readonly Forced[],
  publishes: (pkg: Package) => boolean,
  stale: readonly StaleLockfile[],
): Sequence {
  const releases = new Map<Node, Draft>();
  const drafts: Drafts = { result, all: [], releaseOf: (node) => releases.get(node) };
  for (const one of result.reached) if (!one.isOut) releases.set(one.node, addDraft(drafts, one, false, one.node.uses));

  const fixed = forced.flatMap(({ dependency, dependent }) => {
    const [earlier, later] = [drafts.releaseOf(dependency), drafts.releaseOf(dependent)];
    return earlier && later ? [{ later: later.index, earlier: earlier.index }] : [];
  });
  link(drafts, fixed, new Set());
  const hasCycle = wavesOf(drafts) === undefined;
  const refused = hasCycle ? breakCycles(drafts, fixed) : new Set<Relation>();
  if (hasCycle) link(drafts, fixed, refused);

  const deferred = new Set([...refused].filter((relation) => isChange(result.effectOf(relation))));
  addFollowUps(drafts, deferred);
  addIndirectWaits(drafts, deferred);
  if (stale.length > 0) addRefreshes(drafts, stale);
  const waves = wavesOf(drafts);
  if (!waves) throw new Error("The order of the updates has a cycle.");
  return { updates: toUpdates(drafts, waves, publishes), deferred };
}

function addDraft(
  { all }: Drafts,
  reached: Reached<Package>,
  followUp: boolean,
  relations: readonly Relation[],
): Draft {
  const draft = { index: all.length, reached, followUp, relations, after: [], apartFrom: [] };
  all.push(draft);
  return draft;
}

/** The position of the release that a relation would have its dependent wait for, or -1. */
function awaitedBy({ result, releaseOf }: Drafts, relation: Relation): number {
  const effect = result.effectOf(relation);
  const earlier = releaseOf(relation.target);
  return earlier && (isChange(effect) || !isDev(relation)) && counts(relation, effect) ? earlier.index : -1;
}

function link(drafts: Drafts, fixed: readonly Edge[], refused: ReadonlySet<Relation>): void {
  const awaited = (relation: Relation): number => (refused.has(relation) ? -1 : awaitedBy(drafts, relation));
  for (const draft of drafts.all) draft.after = draft.relations.map(awaited).filter((index) => index !== -1);
  for (const { later, earlier } of fixed) {
    const draft = drafts.all[later];
    if (draft) draft.after = [...draft.after, earlier];
  }
}

/** The relations to drop from the order: first those that change no range, then dev ranges, and only then the others. */
function breakCycles(drafts: Drafts, fixed: readonly Edge[]): Set<Relation> {
  const [runtime, dev, unchanged]: [Edge[], Edge[], Edge[]] = [[], [], []];
  for (const { index, relations } of drafts.all) {
    for (const relation of relations) {
      const earlier = awaitedBy(drafts, relation);
      const tier = !isChange(drafts.result.effectOf(relation)) ? unchanged : isDev(relation) ? dev : runtime;
      if (earlier !== -1) tier.push({ later: index, earlier, relation });
    }
  }
  const origins = new Set(drafts.all.filter(({ reached }) => reached.origin).map(({ index }) => index));
  const refused = [...refuseCycles(drafts.all.length, [fixed, runtime, dev, unchanged], origins)];
  if (refused.some(({ relation }) => !relation)) {
    const hint = 'Remove one with "propagate remove-forced-dependency-relation".';
    throw new PropagateError("cycle", "The forced dependency relations form a cycle among themselves.", hint);
  }
  return new Set(refused.flatMap(({ relation }) => relation ?? []));
}

/** An origin whose version is out already has no release, so every range of its own goes into a follow-up. */
function addFollowUps(drafts: Drafts, deferred: ReadonlySet<Relation>): void {
  const { result, releaseOf } = drafts;
  const deferring = new Set([...deferred].map(({ dependent }) => dependent));
  for (const reached of result.reached.filter(({ node, isOut }) => isOut || deferring.has(node))) {
    const own = releaseOf(reached.node);
    const late = reached.node.uses.filter((relation) => !own || deferred.has(relation));
    if (own) {
      own.relations = own.relations.filter((relation) => !deferred.has(relation));
      // The old range must still find the old version on disk, or in the catalog, when its package is published.
      for (const { linkable, catalog, target } of late) if (linkable || catalog) keepApart(releaseOf(target), own);
    }
    const moved = late.filter((relation) => result.effectOf(relation)?.kind === "moved");
    if (moved.length === 0) continue;
    const followUp = addDraft(drafts, reached, true, moved);
    followUp.after = moved.flatMap(({ target }) => releaseOf(target)?.index ?? []);
    keepApart(followUp, own);
  }
}

function addIndirectWaits({ all, result }: Drafts, deferred: ReadonlySet<Relation>): void {
  for (const [index, waits] of groupBy(indirectWaits(result, all.map(toWaiter), deferred), ({ later }) => later)) {
    const draft = all[index];
    if (!draft) continue;
    const known = new Set(draft.after);
    const added = [...new Set(waits.map(({ earlier }) => earlier))].filter((earlier) => !known.has(earlier));
    draft.after = [...draft.after, ...added];
    const { workspace } = draft.reached.node.pkg;
    // The other managers link a sibling at every depth.
    if (!workspace || (workspace.manager !== "pnpm" && workspace.linksRanges)) continue;
    const apart = waits.filter(
      ({ earlier, fromRegistry }) => fromRegistry && all[earlier]?.reached.node.pkg.workspace === workspace,
    );
    draft.apartFrom = [...draft.apartFrom, ...apart.map(({ earlier }) => earlier)];
  }
}

/** A package has at most one update after its release, so a follow-up that it has anyway takes on the lockfile. */
function addRefreshes(drafts: Drafts, stale: readonly StaleLockfile[]): void {
  const { all, result, releaseOf } = drafts;
  const { waits, left } = coverByUpdates(all.map(toWaiter), stale);
  for (const { later, earlier } of waits) {
    const draft = all[later];
    if (draft && !draft.after.includes(earlier)) draft.after = [...draft.after, earlier];
  }
  const followUps = new Map(all.filter(({ followUp }) => followUp).map((draft) => [draft.reached.node, draft]));
  for (const { owner, targets } of left) {
    const reached = result.reachedAt(owner);
    const alone = { node: owner, origin: false, move: undefined, cascades: false, isOut: false };
    const draft = followUps.get(owner) ?? addDraft(drafts, reached ?? alone, reached !== undefined, []);
    if (!followUps.has(owner)) draft.refreshes = targets;
    for (const node of new Set([owner, ...targets])) keepApart(draft, releaseOf(node));
  }
}

function toWaiter({ reached, followUp, after }: Draft): Waiter {
  return { node: reached.node, isRelease: !followUp, after };
}

function keepApart(later: Draft | undefined, earlier: Draft | undefined): void {
  if (!later || !earlier) return;
  later.after = [...later.after, earlier.index];
  later.apartFrom = [...later.apartFrom, earlier.index];
}

function wavesOf({ all }: Drafts): Int32Array | undefined {
  return heights(all.map(({ after }) => after));
}

function toUpdates({ all, result }: Drafts, waves: Int32Array, publishes: (pkg: Package) => boolean): Update[] {
  const waveOf = ({ index }: Draft): number => waves[index] ?? 0;
  const rankInWave = ({ followUp, reached, refreshes }: Draft): number =>
    refreshes ? 3 : followUp ? 2 : reached.cascades ? 0 : 1;
  // The drafts are sorted by path already, and this sort is stable.
  const sorted = all.toSorted((a, b) => waveOf(a) - waveOf(b) || rankInWave(a) - rankInWave(b));
  const ids = new Map(sorted.map(({ index }, id) => [index, id]));
  const idOf = (index: number): number => ids.get(index) ?? 0;

  return sorted.map(({ index, followUp, reached, relations, refreshes, after, apartFrom }, id) => {
    const { pkg } = reached.node;
    const version = followUp || !reached.move || pkg.version === null ? null : versionField(pkg.version, reached.move);
    return {
      id,
      pkg: { directory: pkg.directory, name: pkg.name, version: pkg.version, private: pkg.private },
      wave: waves[index] ?? 0,
      origin: reached.origin && !followUp,
      followUp,
      cascades: reached.cascades && !followUp,
      publish: version !== null && isPublishable(pkg) && publishes(pkg),
      version,
      changes: relations
        .map((relation) => toChange(relation, result.effectOf(relation)))
        .filter((change) => change !== undefined),
      ...(refreshes && {
        refreshes: refreshes.map((node) => ({ package: node.pkg.name ?? "", target: node.pkg.directory })),
      }),
      after: after.map(idOf),
      apartFrom: apartFrom.map(idOf),
    };
  });
}
