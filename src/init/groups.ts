import { posix } from "node:path";
import { within } from "../files/paths";
import { textsOf } from "../managers/values";
import { nameMatcher, pathMatcher } from "../packages/globs";
import type { Package } from "../packages/package";
import { parseVersion } from "../plan/version";
import { readData } from "./data";
import type { Finding, Home } from "./finding";

const LERNA = "lerna.json";
const CHANGESETS = ".changeset/config.json";

/** The groups of packages that lerna or changesets keeps at one version. */
export function findGroups(home: Home): Finding[] {
  return [...lernaGroups(home), ...fixedGroups(home)].filter(({ packages }) => packages.length > 1);
}

function lernaGroups(home: Home): Finding[] {
  const { version, packages: listed } = readData(home, LERNA);
  if (typeof version !== "string" || !parseVersion(version)) return [];
  const globs = textsOf(listed).map((glob) => posix.normalize(glob).replace(/\/$/, ""));
  const members = home.packages.filter((pkg) => pkg.path !== home.path && pkg.version !== null);
  const chosen =
    globs.length === 0 ? members : select(members, globs, pathMatcher, ({ path }) => within(home.path, path));
  // A private member that has never had the common version is not kept in step.
  const packages = chosen.filter((pkg) => !pkg.private || pkg.version === version);
  const isSure = packages.some((pkg) => pkg.version === version);
  const says = `has one version for all its packages${isSure ? "" : `, but none of them is at ${version}`}`;
  return [{ kind: "lockstep", packages, file: `${home.directory}/${LERNA}`, says, isSure }];
}

function fixedGroups(home: Home): Finding[] {
  const { fixed } = readData(home, CHANGESETS);
  const named = home.packages.filter(({ name, version }) => name !== null && version !== null);
  return (Array.isArray(fixed) ? fixed : []).map((group) => ({
    kind: "lockstep",
    packages: select(named, textsOf(group), nameMatcher, ({ name }) => name ?? ""),
    file: `${home.directory}/${CHANGESETS}`,
    says: 'lists them as "fixed"',
    isSure: true,
  }));
}

/** A glob that starts with `!` takes packages out again. */
function select(
  packages: readonly Package[],
  globs: readonly string[],
  matcherOf: (glob: string) => (text: string) => boolean,
  textOf: (pkg: Package) => string,
): Package[] {
  const matchers = (negated: boolean): ((text: string) => boolean)[] =>
    globs
      .filter((glob) => glob.startsWith("!") === negated && /^!?[^!].{0,4096}$/.test(glob))
      .map((glob) => matcherOf(glob.replace(/^!/, "")));
  const [wanted, unwanted] = [matchers(false), matchers(true)];
  return packages.filter((pkg) => wanted.some((is) => is(textOf(pkg))) && !unwanted.some((is) => is(textOf(pkg))));
}
