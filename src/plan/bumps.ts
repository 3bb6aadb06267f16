import type { DependentBump } from "../config/schema";
import { PropagateError } from "../errors";
import type { Identity, Node } from "./relations";
import {
  type AnyLevel,
  bump,
  compareVersions,
  exactVersion,
  identifierOf,
  isLarger,
  LEVELS,
  type Level,
  PRERELEASE_LEVELS,
  parseVersion,
  sizeOf,
  type Version,
  type VersionMove,
} from "./version";

export interface BumpPolicy {
  /** For the origins: a level, an exact version, `auto`, `current` or `none`. */
  readonly bump?: string | undefined;
  /** The same by directory, for the origins that have a bump of their own. */
  readonly bumps?: Readonly<Record<string, string>> | undefined;
  /** By directory, for `auto`: the level that its commits since its last release call for. Patch where absent. */
  readonly commitLevels?: Readonly<Record<string, Level>> | undefined;
  readonly preid?: string | undefined;
  readonly dependents: DependentBump;
}

/** What a package's dependencies impose on its own bump. */
export interface Pressure {
  /** The highest level by which one of its runtime dependencies moved. */
  readonly level: Level;
  /** The identifier of a prerelease that it takes. */
  readonly prerelease: string | undefined;
}

export const DEFAULT_PREID = "rc";

const ANY_LEVELS: readonly AnyLevel[] = [...LEVELS, ...PRERELEASE_LEVELS];

/** What a bump can be, besides a version. */
export const BUMP_WORDS: readonly string[] = [...ANY_LEVELS, "auto", "current", "none"];

/** `label` says where the user wrote it. */
export function assertBump(wanted: string, label: string): void {
  if (BUMP_WORDS.includes(wanted) || exactVersion(wanted)) return;
  throw new PropagateError(
    "usage",
    `${label} "${wanted}" is neither a level nor a version.`,
    `Use ${BUMP_WORDS.join(", ")}, or a version such as 2.0.0.`,
  );
}

export function assertBumpPolicy({ bump: wanted, preid }: Pick<BumpPolicy, "bump" | "preid">): void {
  if (wanted !== undefined) assertBump(wanted, "--bump");
  if (preid !== undefined && (!/^[A-Za-z][\dA-Za-z-]{0,49}$/.test(preid) || preid === "latest")) {
    throw new PropagateError(
      "usage",
      `--preid "${preid}" cannot be a prerelease identifier.`,
      'Use a word such as "rc" or "beta", other than "latest".',
    );
  }
}

/** What the user asked for this origin, if anything. */
export function bumpOf({ pkg }: Pick<Node<Identity>, "pkg">, policy: BumpPolicy): string | undefined {
  return policy.bumps?.[pkg.directory] ?? policy.bump;
}

/** Below 1.0.0 each level is one lower. */
export function levelFor(commits: Level, { major }: Version): Level {
  return major > 0 ? commits : commits === "major" ? "minor" : "patch";
}

export function bumpOrigin(node: Node<Identity>, policy: BumpPolicy, pressure?: Pressure): VersionMove {
  const { directory, name, version } = node.pkg;
  if (name === null || version === null) {
    const message = `${directory}/package.json has no "${name === null ? "name" : "version"}", so it cannot be an origin.`;
    throw new PropagateError("usage", message, "Give it a name and a version, or propagate a package that it uses.");
  }
  const from = versionOf(node);
  const asked = bumpOf(node, policy);
  const wanted = asked === "auto" ? autoBump(node, policy) : (asked ?? (from.pre === "" ? "patch" : "prerelease"));
  const level = ANY_LEVELS.find((candidate) => candidate === wanted);
  const asItStands = wanted === "current" || wanted === "none";
  const identifier =
    policy.preid ?? identifierOf(from) ?? (from.pre === "" || level !== "prerelease" ? DEFAULT_PREID : undefined);
  const to = asItStands ? from : level ? bumped(node, level, identifier) : (parseVersion(wanted) ?? from);

  if (!asItStands && compareVersions(to, from) <= 0) {
    const message = `${name} is at ${from.text}, and ${to.text} is not higher.`;
    throw new PropagateError(
      "usage",
      message,
      "Give a higher version or level, or --bump current to release it as it stands.",
    );
  }
  if (pressure?.prerelease === undefined || to.pre !== "") return { from, to };
  const stableLevel = LEVELS.find((candidate) => candidate === level);
  if (stableLevel) return { from, to: toPrerelease(node, stableLevel, pressure.prerelease) };
  const message = `${name} ${to.text} would be a stable release that depends on a prerelease.`;
  throw new PropagateError(
    "usage",
    message,
    "Release the prerelease's package as stable first, or give a prerelease here too.",
  );
}

/** `leaving` holds the identifiers of the prereleases that the origins leave for a stable version. */
export function bumpDependent(
  node: Node<Identity>,
  policy: BumpPolicy,
  pressure: Pressure,
  leaving: ReadonlySet<string | undefined>,
): VersionMove {
  const from = versionOf(node);
  const level = dependentLevel(node, policy, pressure);
  const staysOnOwn = from.pre !== "" && (!leaving.has(identifierOf(from)) || isLarger(sizeOf(from), level));
  if (pressure.prerelease === undefined && !staysOnOwn) return { from, to: bumped(node, level) };
  return { from, to: toPrerelease(node, level, pressure.prerelease) };
}

/** What a bot is expected to make of a fix. */
export function nextPatch(node: Node<Identity>): VersionMove {
  return { from: versionOf(node), to: bumped(node, "patch") };
}

/** A dependent's bump where it is settled already whether the result is a prerelease. */
export function bumpBy(node: Node<Identity>, policy: BumpPolicy, pressure: Pressure): Version {
  const level = dependentLevel(node, policy, pressure);
  return pressure.prerelease === undefined ? bumped(node, level) : toPrerelease(node, level, pressure.prerelease);
}

function dependentLevel(node: Node<Identity>, policy: BumpPolicy, pressure: Pressure): Level {
  const { dependents } = policy;
  return dependents === "inherit" ? pressure.level : dependents === "auto" ? autoLevel(node, policy) : dependents;
}

function autoLevel(node: Node<Identity>, { commitLevels }: BumpPolicy): Level {
  return levelFor(commitLevels?.[node.pkg.directory] ?? "patch", versionOf(node));
}

/** Commits never say that a prerelease is over, so an origin that is on one stays on it. */
function autoBump(node: Node<Identity>, policy: BumpPolicy): AnyLevel {
  const [from, level] = [versionOf(node), autoLevel(node, policy)];
  if (from.pre === "") return policy.preid === undefined ? level : `pre${level}`;
  return isLarger(level, sizeOf(from)) ? `pre${level}` : "prerelease";
}

function toPrerelease(node: Node<Identity>, level: Level, taken: string | undefined): Version {
  const from = versionOf(node);
  if (from.pre === "") return bumped(node, `pre${level}`, taken);
  return isLarger(level, sizeOf(from)) ? bumped(node, `pre${level}`, identifierOf(from)) : bumped(node, "prerelease");
}

function bumped(node: Node<Identity>, level: AnyLevel, identifier?: string): Version {
  return bump(versionOf(node), level, identifier) ?? invalidVersion(node);
}

export function versionOf(node: Node<Identity>): Version {
  return node.version ?? invalidVersion(node);
}

function invalidVersion({ pkg }: Node<Identity>): never {
  const message = `${pkg.directory}/package.json: the version "${pkg.version?.slice(0, 60)}" cannot be bumped.`;
  throw new PropagateError("invalid-version", message, 'Write it as a string of three numbers, such as "1.2.3".');
}
