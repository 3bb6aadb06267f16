import type { DependentBump } from "../config/schema";
import { PropagateError } from "../errors";
import type { Identity, Node } from "./relations";
import {
  type AnyLevel,
  bump,
  compareVersions,
  identifierOf,
  isLarger,
  LEVELS,
  type Level,
  type Move,
  PRERELEASE_LEVELS,
  parseVersion,
  sizeOf,
  type Version,
} from "./version";

export interface BumpPolicy {
  /** For the origins: a level, an exact version, `current` or `none`. */
  readonly bump: string | undefined;
  readonly preid: string | undefined;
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

export function assertBumpPolicy({ bump: wanted, preid }: BumpPolicy): void {
  const words = [...ANY_LEVELS, "current", "none"];
  if (wanted !== undefined && !words.includes(wanted) && !(/^v?\d/.test(wanted) && parseVersion(wanted))) {
    throw new PropagateError(
      "usage",
      `--bump "${wanted}" is neither a level nor a version.`,
      `Use ${words.join(", ")}, or a version such as 2.0.0.`,
    );
  }
  if (preid !== undefined && (!/^[A-Za-z][\dA-Za-z-]{0,49}$/.test(preid) || preid === "latest")) {
    throw new PropagateError(
      "usage",
      `--preid "${preid}" cannot be a prerelease identifier.`,
      'Use a word such as "rc" or "beta", other than "latest".',
    );
  }
}

export function bumpOrigin(node: Node<Identity>, policy: BumpPolicy, pressure?: Pressure): Move {
  const { directory, name, version } = node.pkg;
  if (name === null || version === null) {
    const message = `${directory}/package.json has no "${name === null ? "name" : "version"}", so it cannot be an origin.`;
    throw new PropagateError("usage", message, "Give it a name and a version, or propagate a package that it uses.");
  }
  const from = versionOf(node);
  const wanted = policy.bump ?? (from.pre === "" ? "patch" : "prerelease");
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
): Move {
  const from = versionOf(node);
  const level = policy.dependents === "inherit" ? pressure.level : policy.dependents;
  const staysOnOwn = from.pre !== "" && (!leaving.has(identifierOf(from)) || isLarger(sizeOf(from), level));
  if (pressure.prerelease === undefined && !staysOnOwn) return { from, to: bumped(node, level) };
  return { from, to: toPrerelease(node, level, pressure.prerelease) };
}

function toPrerelease(node: Node<Identity>, level: Level, taken: string | undefined): Version {
  const from = versionOf(node);
  if (from.pre === "") return bumped(node, `pre${level}`, taken);
  return isLarger(level, sizeOf(from)) ? bumped(node, `pre${level}`, identifierOf(from)) : bumped(node, "prerelease");
}

function bumped(node: Node<Identity>, level: AnyLevel, identifier?: string): Version {
  return bump(versionOf(node), level, identifier) ?? invalidVersion(node);
}

function versionOf(node: Node<Identity>): Version {
  return node.version ?? invalidVersion(node);
}

function invalidVersion({ pkg }: Node<Identity>): never {
  const message = `${pkg.directory}/package.json: the version "${pkg.version?.slice(0, 60)}" cannot be bumped.`;
  throw new PropagateError("invalid-version", message, 'Write it as a string of three numbers, such as "1.2.3".');
}
