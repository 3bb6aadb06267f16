import { isPublishable } from "../../packages/package";
import { heights } from "../../plan/digraph";
import { refuseCycles, type Wish } from "../../plan/order";
import { isDev, isLinked, type Node, type Relation } from "../../plan/relations";
import { parseSpecifier, publishedAs } from "../../plan/specifier";
import type { Update } from "../../plan/update";
import { parseVersion } from "../../plan/version";
import type { Run } from "../context";
import type { Prepared } from "../prepared";
import { type IsServed, takes } from "./availability";

/** An update of the plan, or a package that one of them cannot do without. Its `id` is its place in the rehearsal. */
export interface Part extends Update {
  readonly planned: boolean;
  /** Its place in the plan; the others follow. */
  readonly position: number;
  /** Whether it is packed as it is, for want of its present version on the registry. */
  readonly standsIn: boolean;
}

/** What one relation asks for: a planned update, or the package as it is, built or also packed. */
type Need = { readonly update: Update } | { readonly node: Node; readonly packed: boolean };

/**
 * Adds to a plan what a real run finds ready and a copy lacks: the build of each linked package, and the tarball of each
 * that was never published. A part also waits for every new version that it would install, where no cycle results.
 */
export async function castParts(
  { project, plan: { updates } }: Prepared,
  placeOf: Run["placeOf"],
  isServed: IsServed,
): Promise<Part[]> {
  const parts = updates.map((update): Part => ({ ...update, planned: true, position: update.id, standsIn: false }));
  const releases = new Map(updates.filter(({ followUp }) => !followUp).map((one) => [one.pkg.directory, one]));
  const roots = new Map(project.packages.map((pkg) => [pkg.path, pkg]));
  const extras = new Map<Node, Part>();
  const standIns = new Set<number>();
  const wishes: Wish[] = [];

  const extraFor = (node: Node, packed: boolean): Part => {
    const extra = extras.get(node) ?? asItIs(node, parts.length);
    if (!extras.has(node)) parts.push(extra);
    extras.set(node, extra);
    if (packed) standIns.add(extra.id);
    return extra;
  };
  const needsOf = (part: Part): Promise<(Need | undefined)[]> => {
    const place = placeOf(part.pkg);
    const changes = [...part.changes, ...(part.planned ? (releases.get(part.pkg.directory)?.changes ?? []) : [])];
    // A workspace's root provides its members with their tools.
    const root = roots.get(place.site.rootPath);
    const relations = new Set([...place.node.uses, ...(root ? placeOf(root).node.uses : [])]);
    return Promise.all(
      [...relations].map(async (relation) => {
        const isOwn = relation.dependent === place.node;
        const change = changes.find(({ field, key }) => isOwn && field === relation.field && key === relation.key);
        const release = releases.get(relation.target.pkg.directory);
        const need = await needOf(relation, change?.to, release, (name, range) => isServed(place, name, range));
        return need && "update" in need && !isOwn ? undefined : need;
      }),
    );
  };

  for (let from = 0; from < parts.length; ) {
    for (const needs of await Promise.all(parts.slice(from).map(needsOf))) {
      const later = from++;
      for (const need of needs.filter((need) => need !== undefined)) {
        const earlier = "update" in need ? need.update.id : extraFor(need.node, need.packed).id;
        if (earlier !== later) wishes.push({ later, earlier });
      }
    }
  }

  // A package has one copy, so its present version must be packed before its next is saved.
  const cast = parts.map((part): Part => {
    const extra = part.planned ? extras.get(placeOf(part.pkg).node) : undefined;
    if (!extra) return { ...part, standsIn: standIns.has(part.id) };
    return { ...part, after: [...part.after, extra.id], apartFrom: [...part.apartFrom, extra.id] };
  });
  return inOrder(cast, wishes);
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

function asItIs({ pkg }: Node, id: number): Part {
  const flags = { origin: false, followUp: false, goesOn: false, publish: false, planned: false, standsIn: false };
  return { ...flags, id, position: id, pkg, wave: 0, version: null, changes: [], after: [], apartFrom: [] };
}

function inOrder(parts: readonly Part[], wishes: readonly Wish[]): Part[] {
  const fixed = parts.flatMap(({ id, after }) => after.map((earlier): Wish => ({ later: id, earlier })));
  const refused = refuseCycles(parts.length, [fixed, wishes], new Set());
  const graph = parts.map(({ after }) => [...after]);
  for (const wish of wishes) if (!refused.has(wish)) graph[wish.later]?.push(wish.earlier);
  const depths = heights(graph);
  if (!depths) throw new Error("The order of the rehearsal has a cycle.");

  const sorted = parts.toSorted((a, b) => (depths[a.id] ?? 0) - (depths[b.id] ?? 0) || a.id - b.id);
  const ids = new Map(sorted.map(({ id }, at) => [id, at]));
  const renumber = (old: readonly number[]): number[] => [...new Set(old)].flatMap((id) => ids.get(id) ?? []);
  return sorted.map((part, id) => ({
    ...part,
    id,
    after: renumber(graph[part.id] ?? []),
    apartFrom: renumber(part.apartFrom),
  }));
}
