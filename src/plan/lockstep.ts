// Groups of packages that are released together, under one version.
import { PropagateError } from "../errors";
import { directoriesOf, type Package, titleOf } from "../packages/package";
import {
  type BumpPolicy,
  bumpBy,
  bumpDependent,
  bumpOf,
  bumpOrigin,
  DEFAULT_PREID,
  type Pressure,
  versionOf,
} from "./bumps";
import { type Identity, type Node, toNode } from "./relations";
import {
  compareBases,
  compareVersions,
  identifierOf,
  isLarger,
  type Level,
  parseVersion,
  type Version,
} from "./version";

/** Plain data, as the journal stores it. */
export interface Lockstep {
  /** Directories. */
  readonly members: readonly string[];
  /** The highest version among them, those that are left out included. */
  readonly highest: string;
  /** Private workspace roots at that version. They take the group's version if they are bumped for a reason of their own. */
  readonly roots: readonly string[];
}

/** A group among the nodes of one cascade. */
export interface Group<P extends Identity> {
  readonly members: readonly Node<P>[];
  readonly roots: readonly Node<P>[];
  readonly highest: Version;
}

/** Why a group is bumped. */
export interface GroupReasons<P extends Identity> {
  /** Its origins, but for those whose version is out already. */
  readonly origins: readonly Node<P>[];
  /** Set when a member is to be bumped as a dependent. */
  readonly asDependent: boolean;
  /** From outside the group. */
  readonly pressure: Pressure;
  readonly leaving: ReadonlySet<string | undefined>;
}

/** Lists that have a package in common become one group. A package without a version is in none. */
export function toLockstep(lists: readonly (readonly Package[])[], packages: readonly Package[]): Lockstep[] {
  let sets: Set<Package>[] = [];
  for (const list of lists.map((all) => all.filter(({ version }) => version !== null))) {
    const joined = sets.filter((set) => list.some((pkg) => set.has(pkg)));
    sets = [...sets.filter((set) => !joined.includes(set)), new Set([...joined.flatMap((set) => [...set]), ...list])];
  }
  const isFree = (pkg: Package): boolean => !sets.some((set) => set.has(pkg));
  return sets
    .filter(({ size }) => size > 1)
    .map((set) => {
      const highest = highestOf([...set].map((pkg) => versionOf(toNode(pkg, 0)))).text;
      const workspaces = new Set([...set].map(({ workspace }) => workspace?.directory));
      const roots = packages.filter(
        (pkg) => workspaces.has(pkg.directory) && pkg.private && pkg.version === highest && isFree(pkg),
      );
      return { members: directoriesOf(set).sort(), highest, roots: directoriesOf(roots).sort() };
    });
}

export function groupsAmong<P extends Identity>(nodes: readonly Node<P>[], all: readonly Lockstep[]): Group<P>[] {
  if (all.length === 0) return [];
  const byDirectory = new Map(nodes.map((node) => [node.pkg.directory, node]));
  const find = (directories: readonly string[]): Node<P>[] => directories.flatMap((one) => byDirectory.get(one) ?? []);
  return all.flatMap(({ members, roots, highest }) => {
    const version = parseVersion(highest);
    return version ? [{ members: find(members), roots: find(roots), highest: version }] : [];
  });
}

/** The group's highest version, raised by the largest bump. Nothing when no member is bumped. */
export function groupVersion<P extends Identity>(
  { members, highest }: Group<P>,
  policy: BumpPolicy,
  { origins, asDependent, pressure, leaving }: GroupReasons<P>,
): Version | undefined {
  const [first] = members;
  if (!first || (origins.length === 0 && !asDependent)) return undefined;
  const atHighest = (node: Node<P>): Node<P> => ({ ...node, version: highest });
  // Every member ships its commits, so all of them count for each.
  const level = members.reduce<Level>((most, { pkg }) => {
    const own = policy.commitLevels?.[pkg.directory] ?? "patch";
    return isLarger(own, most) ? own : most;
  }, "patch");
  const pooled = { ...policy, commitLevels: Object.fromEntries(members.map(({ pkg }) => [pkg.directory, level])) };
  if (origins.length === 0) return bumpDependent(atHighest(first), pooled, pressure, leaving).to;

  const wishesUnder = (load: Pressure): Version[] =>
    origins.map((node) => {
      if (bumpOf(node, policy) === "current") assertIsHighest(node, highest);
      assertIsAbove(node, bumpOf(node, policy), highest);
      return bumpOrigin(atHighest(node), pooled, load).to;
    });
  const early = wishesUnder(pressure).find(({ pre }) => pre !== "");
  const prerelease = early && (identifierOf(early) ?? DEFAULT_PREID);
  const wish = highestOf(wishesUnder({ ...pressure, prerelease }));
  const isExact = origins.some((node) => /^(current|v?\d)/.test(bumpOf(node, policy) ?? ""));
  if (isExact || !(asDependent || policy.dependents === "auto")) return wish;
  const dependents = bumpBy(atHighest(first), pooled, { ...pressure, prerelease });
  return compareBases(dependents, wish) > 0 ? dependents : wish;
}

function highestOf(versions: readonly Version[]): Version {
  return versions.reduce((most, version) => (compareVersions(version, most) > 0 ? version : most));
}

function assertIsHighest(node: Node<Identity>, highest: Version): void {
  if (compareVersions(versionOf(node), highest) === 0) return;
  throw new PropagateError(
    "usage",
    `${titleOf(node.pkg)} is at ${node.pkg.version}, but its lockstep group is at ${highest.text}.`,
    `Set its version to ${highest.text}, or give it a bump in the place of "current".`,
  );
}

function assertIsAbove(node: Node<Identity>, wanted: string | undefined, highest: Version): void {
  const exact = parseVersion(wanted ?? null);
  if (!exact || compareVersions(exact, highest) > 0 || compareVersions(versionOf(node), highest) === 0) return;
  throw new PropagateError(
    "usage",
    `The lockstep group of ${titleOf(node.pkg)} is at ${highest.text}, and ${exact.text} is not higher.`,
    "Give a higher version, or a level.",
  );
}
