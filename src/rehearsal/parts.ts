import { isPublishable } from "../packages/package";
import { toChange } from "../plan/changes";
import { heights } from "../plan/digraph";
import { refuseCycles, type SoftEdge } from "../plan/order";
import { isDev, isLinked, type Node, type Relation } from "../plan/relations";
import { parseSpecifier, publishedAs } from "../plan/specifier";
import type { Change, Update } from "../plan/update";
import { parseVersion, plainVersion } from "../plan/version";
import type { Prepared } from "../release/header";
import type { Targets } from "../updates/targets";
import { type IsServed, takes } from "./availability";

/** An update of the plan, or another package that the rehearsal needs. Its `id` is its place in the rehearsal. */
export interface Part extends Update {
  /** False for a package that is only there because another needs it. */
  readonly tested: boolean;
  /** Its place in the plan; the others follow. */
  readonly position: number;
  /** Whether it is packed as it is, for want of its present version on the registry. */
  readonly standsIn: boolean;
}

/** What one relation asks for: a planned update, or the package as it is, built or also packed. */
type Need = { readonly update: Update } | { readonly node: Node; readonly packed: boolean };

/** A part that should come after another, and the range to raise if it does. In a cycle, a dev range gives way. */
type Wait = SoftEdge & { readonly isDev: boolean; readonly change?: Change | undefined };

/**
 * Adds to a plan the dependents whose range takes a new version as it stands, and what a real run finds ready but a
 * copy lacks: the build of each linked package, and the tarball of each that was never published. The packages in
 * `also` take part whether or not the plan reaches them.
 */
export async function castParts(
  { project, plan: { updates }, ignored }: Prepared,
  targets: Targets,
  isServed: IsServed,
  also: readonly Node[] = [],
): Promise<Part[]> {
  const parts = updates.map((update): Part => ({ ...update, tested: true, position: update.id, standsIn: false }));
  const releases = new Map(updates.filter(({ followUp }) => !followUp).map((one) => [one.pkg.directory, one]));
  const roots = new Map(project.packages.map((pkg) => [pkg.path, pkg]));
  const extras = new Map<Node, Part>();
  const standIns = new Set<number>();
  const waits: Wait[] = [];

  const extraFor = (node: Node, tested: boolean): Part => {
    const extra = extras.get(node) ?? asItIs(node, parts.length, tested);
    if (!extras.has(node)) parts.push(extra);
    extras.set(node, extra);
    return extra;
  };
  for (const node of also) if (!releases.has(node.pkg.directory)) extraFor(node, false);
  const planned = new Set([...updates.map(({ pkg }) => pkg.directory), ...ignored]);
  for (const release of [...releases.values()].filter(({ cascades }) => cascades)) {
    for (const relation of targets.of(release.pkg).node.usedBy) {
      const { dependent, specifier } = relation;
      const isReached =
        isLinked(relation) ||
        (specifier.kind === "registry" &&
          isPublishable(release.pkg) &&
          takes(specifier.range, parseVersion(release.version)));
      if (isReached && !planned.has(dependent.pkg.directory)) extraFor(dependent, true);
    }
  }
  // A workspace's lockfile is its members' too, and the tests are mostly theirs.
  for (const { id, pkg, refreshes } of updates) {
    const { workspace } = targets.of(pkg).pkg;
    const members = refreshes && workspace ? project.packages.filter((one) => one.workspace === workspace) : [];
    for (const member of members.filter(({ directory }) => !planned.has(directory)))
      waits.push({ later: extraFor(targets.of(member).node, true).id, earlier: id, isDev: false });
  }

  const waitsOf = async (part: Part): Promise<(() => Wait)[]> => {
    const target = targets.of(part.pkg);
    const changes = [...part.changes, ...(part.tested ? (releases.get(part.pkg.directory)?.changes ?? []) : [])];
    const later = updates
      .filter(({ followUp, pkg }) => followUp && pkg.directory === part.pkg.directory)
      .flatMap((one) => one.changes);
    // A workspace's root provides its members with their tools.
    const root = roots.get(target.location.rootPath);
    const relations = new Set([...target.node.uses, ...(root ? targets.of(root).node.uses : [])]);
    const found = [...relations].map(async (relation): Promise<(() => Wait) | undefined> => {
      const isOwn = relation.dependent === target.node;
      const isOn = ({ field, key }: Change): boolean => isOwn && field === relation.field && key === relation.key;
      const release = releases.get(relation.target.pkg.directory);
      const need = await needOf(relation, changes.find(isOn)?.to, release, (name, range) =>
        isServed(target, name, range),
      );
      if (!need || ("update" in need && !isOwn)) return undefined;
      if ("update" in need) {
        const isLeft = part.tested && !part.followUp && !changes.some(isOn) && !later.some(isOn);
        return () => ({
          later: part.id,
          earlier: need.update.id,
          isDev: isDev(relation),
          change: isLeft ? raised(relation, need.update) : undefined,
        });
      }
      return () => {
        const { id } = extraFor(need.node, false);
        if (need.packed) standIns.add(id);
        return { later: part.id, earlier: id, isDev: !isOwn || isDev(relation) };
      };
    });
    return (await Promise.all(found)).filter((wait) => wait !== undefined);
  };
  // The lookups run side by side, but parts are added in a fixed order.
  for (let from = 0; from < parts.length; ) {
    const round = parts.slice(from);
    from = parts.length;
    for (const wait of (await Promise.all(round.map(waitsOf))).flat()) waits.push(wait());
  }

  // A package has one copy, so its present version must be packed before its next is saved.
  const cast = parts.map((part): Part => {
    const extra = part.id < updates.length ? extras.get(targets.of(part.pkg).node) : undefined;
    if (!extra) return { ...part, standsIn: standIns.has(part.id) };
    return { ...part, after: [...part.after, extra.id], apartFrom: [...part.apartFrom, extra.id] };
  });
  return inOrder(
    cast,
    waits.filter(({ later, earlier }) => later !== earlier),
  );
}

/** A lockfile would keep the old version for a range that admits both, so the copy asks for the new one. */
function raised(relation: Relation, { version }: Update): Change | undefined {
  const { specifier, field } = relation;
  if (isLinked(relation) || specifier.kind !== "registry" || version === null) return undefined;
  const prefix = specifier.prefix.startsWith("npm:") ? `npm:${specifier.name}@` : "";
  return toChange(relation, {
    kind: "moved",
    to: `${prefix}${field === "peerDependencies" ? "^" : ""}${plainVersion(version)}`,
  });
}

async function needOf(
  relation: Relation,
  rewritten: string | undefined,
  release: Update | undefined,
  isServed: (name: string, range: string) => Promise<boolean>,
): Promise<Need | undefined> {
  const { target, dependent, key } = relation;
  const specifier = (rewritten === undefined ? undefined : parseSpecifier(key, rewritten)) ?? relation.specifier;
  const range = specifier.kind === "bare" ? publishedAs(specifier, target.version?.text ?? "") : specifier.range;
  const isMissing = async (): Promise<boolean> =>
    isPublishable(target.pkg) && takes(range, target.version) && !(await isServed(specifier.name, range));

  const linked = isLinked(relation);
  if (release && (linked || (isPublishable(target.pkg) && takes(range, parseVersion(release.version)))))
    return { update: release };
  if (!linked) return (await isMissing()) ? { node: target, packed: true } : undefined;
  const isPassedOn = !isDev(relation) && specifier.kind !== "path" && isPublishable(dependent.pkg);
  return { node: target, packed: isPassedOn && (await isMissing()) };
}

function asItIs({ pkg }: Node, id: number, tested: boolean): Part {
  const { directory, name, version } = pkg;
  const flags = { origin: false, followUp: false, cascades: false, publish: false, tested, standsIn: false };
  return {
    ...flags,
    id,
    position: id,
    pkg: { directory, name, version, private: pkg.private },
    wave: 0,
    version: null,
    changes: [],
    after: [],
    apartFrom: [],
  };
}

function inOrder(parts: readonly Part[], waits: readonly Wait[]): Part[] {
  const fixed = parts.flatMap(({ id, after }) => after.map((earlier): SoftEdge => ({ later: id, earlier })));
  const tiers = [fixed, waits.filter((wait) => !wait.isDev), waits.filter((wait) => wait.isDev)];
  const refused = refuseCycles(parts.length, tiers, new Set());
  const graph = parts.map(({ after }) => [...after]);
  const granted = waits.filter((wait) => !refused.has(wait));
  for (const { later, earlier } of granted) graph[later]?.push(earlier);
  const depths = heights(graph);
  if (!depths) throw new Error("The order of the rehearsal has a cycle.");

  const sorted = parts.toSorted((a, b) => (depths[a.id] ?? 0) - (depths[b.id] ?? 0) || a.id - b.id);
  const ids = new Map(sorted.map(({ id }, at) => [id, at]));
  const renumber = (old: readonly number[]): number[] => [...new Set(old)].flatMap((id) => ids.get(id) ?? []);
  return sorted.map((part, id) => ({
    ...part,
    id,
    changes: [
      ...part.changes,
      ...granted.flatMap(({ later, change }) => (later === part.id && change ? [change] : [])),
    ],
    after: renumber(graph[part.id] ?? []),
    apartFrom: renumber(part.apartFrom),
  }));
}
