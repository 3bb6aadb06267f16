import { PropagateError } from "../errors";
import { isPublishable, type Package } from "../packages/package";
import type { Cascade, Reached } from "./cascade";
import { toChange } from "./changes";
import { counts, type Forced } from "./cycles";
import { heights } from "./digraph";
import { refuseCycles, type Wish } from "./order";
import { isDev, type Node, type Relation } from "./relations";
import type { Change, Update } from "./update";
import { versionField } from "./version";

/** A range that is left to a follow-up, or that is published as it was. */
export interface Deferral {
  readonly relation: Relation;
  readonly change: Change;
}

export interface Sequence {
  readonly updates: Update[];
  readonly deferrals: Deferral[];
}

interface Draft {
  readonly index: number;
  readonly reached: Reached<Package>;
  readonly followUp: boolean;
  changes: Change[];
  readonly after: number[];
  readonly apartFrom: number[];
}

interface Edge extends Wish {
  readonly relation?: Relation;
  readonly change?: Change | undefined;
}

/** Puts the reached packages in order, and splits off a follow-up wherever a range would close a cycle. */
export function sequence(
  result: Cascade<Package>,
  forced: readonly Forced[],
  publishes: (pkg: Package) => boolean,
): Sequence {
  const drafts: Draft[] = [];
  const draft = (reached: Reached<Package>, followUp: boolean): Draft => {
    const made = { index: drafts.length, reached, followUp, changes: [], after: [], apartFrom: [] };
    drafts.push(made);
    return made;
  };
  const all = [...result.reached.values()].sort((a, b) => a.node.id - b.node.id);
  const releases = new Map(all.filter((one) => !one.isOut).map((one) => [one.node, draft(one, false)]));

  // The order in which edges give way, last to first: those that change no range, then dev ranges, then the others.
  const [fixed, runtime, dev, standing]: [Edge[], Edge[], Edge[], Edge[]] = [[], [], [], []];
  for (const { dependency, dependent } of forced) {
    const [earlier, later] = [releases.get(dependency), releases.get(dependent)];
    if (earlier && later) fixed.push({ later: later.index, earlier: earlier.index });
  }
  for (const [node, own] of releases) {
    for (const relation of node.uses) {
      const effect = result.effectOf(relation);
      const change = toChange(relation, effect);
      if (change) own.changes.push(change);
      const earlier = releases.get(relation.target);
      if (!earlier || (!change && isDev(relation)) || !counts(relation, effect)) continue;
      const tier = !change ? standing : isDev(relation) ? dev : runtime;
      tier.push({ later: own.index, earlier: earlier.index, relation, change });
    }
  }

  const tiers = [fixed, runtime, dev, standing];
  const link = (refused: ReadonlySet<Edge>): void => {
    for (const { after } of drafts) after.length = 0;
    for (const tier of tiers)
      for (const edge of tier) if (!refused.has(edge)) drafts[edge.later]?.after.push(edge.earlier);
  };
  link(new Set());
  const origins = new Set(drafts.filter(({ reached }) => reached.origin).map(({ index }) => index));
  const refused = wavesOf(drafts) ? new Set<Edge>() : refuseCycles(drafts.length, tiers, origins);
  if (fixed.some((edge) => refused.has(edge))) {
    const hint = 'Remove one with "propagate remove-forced-dependency-relation".';
    throw new PropagateError("cycle", "The forced dependency relations form a cycle among themselves.", hint);
  }
  if (refused.size > 0) link(refused);

  const followUps = new Map<Node, Draft>();
  const defer = (reached: Reached<Package>, { relation, change }: Deferral): void => {
    const own = releases.get(reached.node);
    const followUp = followUps.get(reached.node) ?? draft(reached, true);
    if (own && !followUps.has(reached.node)) keepApart(followUp, own);
    followUps.set(reached.node, followUp);
    followUp.changes.push(change);
    const target = releases.get(relation.target);
    if (target) followUp.after.push(target.index);
  };
  const deferrals: Deferral[] = [];
  for (const { later, earlier, relation, change } of refused) {
    const [own, target] = [drafts[later], drafts[earlier]];
    if (!own || !target || !relation || !change) continue;
    deferrals.push({ relation, change });
    own.changes = own.changes.filter((other) => other !== change);
    // The old range must still find the old version on disk, or in the catalog, when its package is published.
    if (change.linked || change.catalog) keepApart(target, own);
    if (change.kind === "moved") defer(own.reached, { relation, change });
  }
  for (const one of all.filter(({ isOut }) => isOut)) {
    for (const relation of one.node.uses) {
      const change = toChange(relation, result.effectOf(relation));
      if (change?.kind === "moved") defer(one, { relation, change });
    }
  }
  return { updates: toUpdates(drafts, publishes), deferrals };
}

function keepApart(later: Draft, earlier: Draft): void {
  later.after.push(earlier.index);
  later.apartFrom.push(earlier.index);
}

function wavesOf(drafts: readonly Draft[]): Int32Array | undefined {
  return heights(drafts.map(({ after }) => after));
}

function toUpdates(drafts: readonly Draft[], publishes: (pkg: Package) => boolean): Update[] {
  const waves = wavesOf(drafts);
  if (!waves) throw new Error("The order of the updates has a cycle.");
  const waveOf = ({ index }: Draft): number => waves[index] ?? 0;
  const rankOf = ({ followUp, reached }: Draft): number => (followUp ? 2 : reached.goesOn ? 0 : 1);
  const sorted = drafts.toSorted(
    (a, b) => waveOf(a) - waveOf(b) || rankOf(a) - rankOf(b) || a.reached.node.id - b.reached.node.id,
  );
  const ids = new Int32Array(drafts.length);
  for (const [id, { index }] of sorted.entries()) ids[index] = id;
  const idOf = (index: number): number => ids[index] ?? 0;

  return sorted.map((one, id) => {
    const { followUp, reached } = one;
    const { pkg } = reached.node;
    const version = followUp || !reached.move || pkg.version === null ? null : versionField(pkg.version, reached.move);
    return {
      id,
      pkg: { directory: pkg.directory, name: pkg.name, version: pkg.version, private: pkg.private },
      wave: waveOf(one),
      origin: reached.origin && !followUp,
      followUp,
      goesOn: reached.goesOn && !followUp,
      publish: version !== null && isPublishable(pkg) && publishes(pkg),
      version,
      changes: one.changes,
      after: one.after.map(idOf),
      apartFrom: one.apartFrom.map(idOf),
    };
  });
}
