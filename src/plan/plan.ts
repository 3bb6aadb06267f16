import { PropagateError } from "../errors";
import { isPublishable, type Package, titleOf } from "../packages/package";
import { duplicateName } from "../packages/references";
import { some } from "../text/words";
import { assertBumpPolicy, bumpOf } from "./bumps";
import { type Cascade, cascade, type Policy } from "./cascade";
import { cycleError, describeCycle, type Forced, findCycles } from "./cycles";
import { toLockstep } from "./lockstep";
import { heldRanges, notesOnOutsideOrigins, notesOnPublishing, unlinkWarnings, warningsAbout } from "./notes";
import { notesOnLockfiles, type StaleLockfile } from "./refresh";
import { buildGraph, contenders, type Graph, type Node, type Relation } from "./relations";
import { sequence } from "./sequence";
import { notesOnBotsInGroups, notesOnSharedVersions } from "./shared-versions";
import { splitWarnings } from "./splits";
import type { FullPlan } from "./update";

export interface PlanRequest {
  /** Sorted by directory, and then the outside origins. */
  readonly packages: readonly Package[];
  readonly origins: readonly Package[];
  /** Left out, unless they are origins. */
  readonly ignored: ReadonlySet<Package>;
  readonly forced: readonly { readonly dependency: Package; readonly dependent: Package }[];
  /** The packages of each lockstep group. */
  readonly lockstep?: readonly (readonly Package[])[];
  /** False when something other than this run publishes the package, if anything does. */
  readonly publishes: (pkg: Package) => boolean;
  readonly policy: Policy;
  readonly cycles: "default" | "allow" | "strict";
  /** With `--refresh`, the lockfiles to update. Without it, `hasLockfile` finds those to point out. */
  readonly stale?: readonly StaleLockfile<Package>[];
  readonly hasLockfile?: (pkg: Package) => boolean;
}

/** A pure function: the same request gives the same plan. */
export function makePlan(request: PlanRequest): FullPlan {
  const isByBot = ({ directory }: Pick<Package, "directory">): boolean =>
    request.policy.bots?.includes(directory) ?? false;
  const lists = (request.lockstep ?? []).map((list) => list.filter((pkg) => !isByBot(pkg)));
  const lockstep = toLockstep(lists, request.packages);
  const policy = lockstep.length > 0 ? { ...request.policy, lockstep } : request.policy;
  assertBumpPolicy(policy);
  const named = new Set(request.origins);
  const ignored = new Set([...request.ignored].filter((pkg) => !named.has(pkg)));
  const graph = buildGraph(request.packages, ignored);
  const origins = graph.nodes.filter(({ pkg }) => named.has(pkg));
  const isIgnored = ({ pkg }: Node): boolean => ignored.has(pkg);
  if (
    policy.preid !== undefined &&
    origins.some((node) => bumpOf(node, policy) === undefined && node.version?.pre === "")
  ) {
    throw new PropagateError(
      "usage",
      "--preid alone would make a stable release.",
      "Add --bump prepatch, preminor or premajor.",
    );
  }

  const bumped = origins.find((node) => isByBot(node.pkg) && bumpOf(node, policy) !== "none");
  if (bumped) {
    const title = titleOf(bumped.pkg);
    const hint = `Have the bot release it, pull, and then run "propagate ${title} --bump none".`;
    throw new PropagateError("usage", `A bot chooses the versions of ${title}, so it cannot be bumped here.`, hint);
  }

  const result = cascade({ graph, origins, policy, isIgnored });
  assertNamesAreClear(graph, result, ignored);

  const forced = toForced(graph, request.forced);
  const isPlanned = (node: Node): boolean => result.reachedAt(node) !== undefined;
  // A bare range changes only for a package that is released.
  const effectOf: typeof result.effectOf = (relation) =>
    isPlanned(relation.dependent) ? result.effectOf(relation) : undefined;
  const cycles =
    request.cycles === "allow" ? [] : findCycles({ nodes: graph.nodes, forced, isIgnored, effectOf, isPlanned });
  const stopping = cycles.filter(({ planned }) => planned || request.cycles === "strict");
  if (stopping.length > 0) throw cycleError(stopping, request.cycles === "strict");

  const { updates: ordered, deferred } = sequence(result, forced, request.publishes, toStale(graph, request.stale));
  const updates = ordered.map((update) => (isByBot(update.pkg) ? { ...update, publish: false, byBot: true } : update));
  if (request.cycles === "strict") assertForced(deferred, forced);
  const unmoved = graph.relations.filter((relation) => result.effectOf(relation)?.kind !== "moved");
  // A bot moves the ranges within its own workspace.
  const lasting = unmoved.filter(({ linkable, target }) => !(linkable && isByBot(target.pkg)));
  const { hasLockfile } = request;
  return {
    updates,
    origins: origins.map(({ pkg: { directory, name, version, private: hidden } }) => ({
      directory,
      name,
      version,
      private: hidden,
    })),
    policy,
    held: heldRanges(unmoved, result.effectOf),
    notes: [
      ...notesOnOutsideOrigins(request.origins),
      ...notesOnPublishing(updates),
      ...notesOnSharedVersions(request.packages, updates, lockstep),
      ...notesOnBotsInGroups(request.lockstep ?? [], updates, isByBot),
      ...(hasLockfile ? notesOnLockfiles(result, unmoved, (node) => !isIgnored(node) && hasLockfile(node.pkg)) : []),
    ],
    warnings: [
      ...cycles.map((cycle) => `${describeCycle(cycle)} It is outside this plan.`),
      ...warningsAbout(graph, result, unmoved, deferred),
      ...unlinkWarnings(result, lasting, isIgnored),
      ...splitWarnings({ result, kept: [...lasting, ...deferred], deferred, isIgnored }),
    ],
  };
}

export function toForced(graph: Graph, relations: PlanRequest["forced"]): Forced[] {
  const nodeOf = new Map(graph.nodes.map((node) => [node.pkg, node]));
  return relations.flatMap((relation) => {
    const [dependency, dependent] = [nodeOf.get(relation.dependency), nodeOf.get(relation.dependent)];
    return dependency && dependent && dependency !== dependent ? [{ dependency, dependent }] : [];
  });
}

function toStale({ nodes }: Graph, stale: PlanRequest["stale"]): StaleLockfile[] {
  if (!stale) return [];
  const nodeOf = new Map(nodes.map((node) => [node.pkg, node]));
  const lockfiles = stale.flatMap((lockfile) => {
    const owner = nodeOf.get(lockfile.owner);
    const targets = lockfile.targets.flatMap((pkg) => nodeOf.get(pkg) ?? []).sort((a, b) => a.id - b.id);
    return owner ? { owner, targets } : [];
  });
  return lockfiles.sort((a, b) => a.owner.id - b.owner.id);
}

function assertNamesAreClear({ byName }: Graph, result: Cascade<Package>, ignored: ReadonlySet<Package>): void {
  for (const { node, move } of result.reached) {
    const { name } = node.pkg;
    const namesakes = name === null ? [] : (byName.get(name) ?? []);
    if (name === null || namesakes.length < 2 || !move) continue;
    const rivals = contenders(namesakes, ignored);
    const needed = isPublishable(node.pkg) || rivals.some(({ usedBy }) => usedBy.some(({ linkable }) => !linkable));
    if (needed && rivals.length > 1 && rivals.includes(node))
      throw duplicateName(name, some(rivals.map(({ pkg }) => pkg.directory)));
  }
}

/** A strict plan defers a range only where a forced relation has chosen that order. */
function assertForced(deferred: ReadonlySet<Relation>, forced: readonly Forced[]): void {
  for (const relation of deferred) {
    const { dependent, target } = relation;
    if (forced.some((one) => one.dependency === dependent && one.dependent === target)) continue;
    const [user, used] = [titleOf(dependent.pkg), titleOf(target.pkg)];
    throw new PropagateError(
      "cycle",
      `${user} has ${used} in its ${relation.field}, and ${used} needs ${user}: every order uses one before it is published.`,
      `Choose the order with "propagate add-forced-dependency-relation ${user} ${used}", or drop --strict to get a follow-up.`,
    );
  }
}
