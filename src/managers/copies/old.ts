// Finds the locked or installed copies that are older than a release: who depends on each, and whether it can be updated.
import lt from "semver/functions/lt";
import valid from "semver/functions/valid";
import type { Override } from "../../packages/overrides";
import { specifierAdmits } from "../../plan/specifier";
import type { Release } from "../release";
import type { Copy, Link, LinkMove } from "./tree";

/** What a project has locked or installed, and what it has set to overrule the ranges. */
export interface Tree {
  readonly links: readonly Link[];
  readonly overrides: readonly Pick<Override, "key" | "onlyFor" | "under" | "value">[];
  /** The packages that it patches, as `name@version`. */
  readonly patched: readonly string[];
}

/** `unknown`: pnpm does not lock the range, and the package that asks is not installed. */
export type Hold = "range" | "override" | "patch" | "bundle" | "unknown";

/** One link to an old copy. `version` is the release's. */
export interface OldLink extends LinkMove {
  /** From a project to the package that asks, by a shortest way. */
  readonly path: readonly Copy[];
  /** Nothing if it can move. */
  readonly heldBy: Hold | undefined;
}

/** Leaves out a link whose fate another decides: one from a copy that will be replaced, or to a peer that must stay. */
export function oldCopiesIn(tree: Tree, releases: readonly Release[]): OldLink[] {
  const versions = new Map(releases.map(({ name, version }) => [name, version]));
  const paths = pathsIn(tree.links);
  const old = tree.links.flatMap((link): OldLink[] => {
    const version = versions.get(link.to.name);
    if (version === undefined || link.to.directory !== undefined || !isOlder(link.to.version, version)) return [];
    const path = paths.get(link.from) ?? [];
    return [{ link, version, path, heldBy: holdOf(link, version, path, tree) }];
  });

  const heldLinks = (): OldLink[] => old.filter(({ link, heldBy }) => heldBy && !going.has(link.from));
  const going = new Set<Copy>();
  for (let before = -1; before < going.size; ) {
    before = going.size;
    const staying = new Set(heldLinks().map(({ link }) => link.to));
    for (const { link } of old) if (!staying.has(link.to)) going.add(link.to);
  }

  const held = heldLinks();
  const follows = ({ link, heldBy }: OldLink): boolean => {
    if (heldBy) return going.has(link.from);
    const holders = held.filter((other) => other.link.to === link.to);
    // A package gets its peers from whoever depends on it, so neither can have another version than the other.
    const provides = ({ link: { isPeer }, path }: OldLink): boolean => isPeer && path.at(-2) === link.from;
    return link.isPeer ? holders.length > 0 : holders.some(provides);
  };
  return old.filter((one) => !follows(one));
}

export function isOlder(version: string, than: string): boolean {
  return valid(version) !== null && valid(than) !== null && lt(version, than);
}

function holdOf(link: Link, version: string, path: readonly Copy[], { overrides, patched }: Tree): Hold | undefined {
  const { from, key, to, specifier, isBundled } = link;
  const applying = overrides.filter(
    ({ key: overridden, onlyFor, under, value }) =>
      (overridden === key || overridden === to.name) &&
      (under === undefined || path.some(({ name }) => name === under)) &&
      (onlyFor === undefined || onlyFor === specifier || specifierAdmits(onlyFor, version)) &&
      specifierAdmits(value, to.version),
  );
  if (isBundled) return "bundle";
  if (patched.includes(`${to.name}@${to.version}`) || specifier?.startsWith("patch:")) return "patch";
  if (applying.some(({ value }) => !specifierAdmits(value, version))) return "override";
  // The managers differ in how far an override reaches, but all let one for this very dependent replace its range.
  const replacesRange = applying.some(({ onlyFor, under = from.name }) => onlyFor === undefined && under === from.name);
  if (replacesRange && from.directory === undefined) return undefined;
  if (specifier === undefined) return "unknown";
  return specifierAdmits(specifier, version) ? undefined : "range";
}

/** The readers list links breadth first, so the first that reaches a copy ends a shortest path. */
function pathsIn(links: readonly Link[]): Map<Copy, readonly Copy[]> {
  const paths = new Map<Copy, readonly Copy[]>();
  for (const { from, to } of links) {
    const path = paths.get(from) ?? [from];
    paths.set(from, path);
    if (!paths.has(to) && to.directory === undefined) paths.set(to, [...path, to]);
  }
  return paths;
}
