// What the five kinds of lockfile, and a node_modules, have in common: copies of packages, and who asks for each.
import { groupBy } from "../../text/lists";
import { textOf, type Values, valuesOf } from "../values";

/** One locked or installed package. The root and its workspace members are copies too, and have a `directory`. */
export interface Copy {
  /** What its lockfile calls it. */
  readonly id: string;
  readonly name: string;
  readonly version: string;
  /** Relative to the root, with forward slashes. */
  readonly directory?: string | undefined;
}

/** A line in a manifest's dependencies. */
export interface Need {
  /** Differs from the package's name where it is an alias. */
  readonly key: string;
  /** As it is written. pnpm locks only those of the project itself. */
  readonly specifier: string | undefined;
  readonly isPeer: boolean;
}

/** A need, and the copy that meets it. */
export interface Link extends Need {
  readonly from: Copy;
  readonly to: Copy;
  /** Whether the copy comes inside another package's tarball, or by its shrinkwrap. */
  readonly isBundled?: boolean;
}

/** The manifests of the root, under `.`, and of its members, by directory. */
export type Projects = ReadonlyMap<string, Values>;

/** A link that is to lead to another version of its package. */
export interface LinkMove {
  readonly link: Link;
  readonly version: string;
}

/**
 * How to read one kind of lockfile, and to move copies in it. The managers' own commands take the highest version in
 * range, for every copy, and some move other packages too. So Propagate says in the lockfile which link leads where,
 * and leaves it to the manager to describe the new version and to find what that needs.
 */
export interface LockFormat {
  /** Nothing for a version of the format that it does not know. */
  read(text: string, projects: Projects): Link[] | undefined;
  /** The directories of the root and the members that it locks. Nothing for a format that does not list them. */
  projectsIn(text: string): string[] | undefined;
  /** The lockfile from which the manager locks the new versions. Nothing if they are all locked already. */
  request(text: string, moves: readonly LinkMove[]): string | undefined;
  /** Once they are locked: the lockfile in which the links lead to them, for an install to tidy. */
  relink(text: string, moves: readonly LinkMove[]): string;
}

/** Marks a lockfile that Propagate has edited. The mark is gone once the manager has rewritten the file. */
export const UNFINISHED = "propagate-unfinished";

/** The dependencies, under names that nothing else uses, that make a manager lock the versions that it lacks. */
export function requestsFor(moves: readonly LinkMove[], locked: readonly Pick<Copy, "name" | "version">[]): Values {
  const missing = moves.filter(
    ({ link, version }) => !locked.some((copy) => copy.name === link.to.name && copy.version === version),
  );
  const specifiers = new Set(missing.map(({ link, version }) => `npm:${link.to.name}@${version}`));
  return Object.fromEntries([...specifiers].map((specifier, at) => [`${UNFINISHED}-${at}`, specifier]));
}

export function withoutRequests<T>(byKey: Readonly<Record<string, T>>): Record<string, T> {
  return Object.fromEntries(Object.entries(byKey).filter(([key]) => !key.includes(UNFINISHED)));
}

/** Takes earlier requests out of an entry's dependencies, and adds these. */
export function withRequests(entry: unknown, added: Values): Values {
  const { dependencies: before, ...rest } = valuesOf(entry);
  const dependencies = { ...withoutRequests(valuesOf(before)), ...added };
  return Object.keys(dependencies).length > 0 ? { ...valuesOf(entry), dependencies } : rest;
}

/** A key in several fields counts once, as the managers count it. Only a project's `devDependencies` are installed. */
export function needsOf(manifest: Values, isProject: boolean): Need[] {
  const fields = [
    "peerDependencies",
    "dependencies",
    "optionalDependencies",
    ...(isProject ? ["devDependencies"] : []),
  ];
  const needs = new Map<string, Need>();
  for (const field of fields) {
    for (const [key, specifier] of Object.entries(valuesOf(manifest[field]))) {
      needs.set(key, { key, specifier: String(specifier), isPeer: field === "peerDependencies" });
    }
  }
  return [...needs.values()];
}

export function projectAt(directory: string, projects: Projects, id = directory): Copy {
  const { name, version } = projects.get(directory) ?? {};
  return { id, name: textOf(name) ?? directory, version: textOf(version) ?? "", directory };
}

/** The links of some projects and of all that they install, breadth first. */
export function linksBelow(links: readonly Link[], counts: (directory: string) => boolean): Link[] {
  const byAsker = groupBy(links, ({ from }) => from);
  const askers = new Set([...byAsker.keys()].filter(({ directory }) => directory !== undefined && counts(directory)));
  // A set's iterator also visits what is added meanwhile.
  for (const asker of askers)
    for (const { to } of byAsker.get(asker) ?? []) if (to.directory === undefined) askers.add(to);
  return [...askers].flatMap((asker) => byAsker.get(asker) ?? []);
}

/** Takes `@scope/name@rest` apart. */
export function splitAtName(text: string): [name: string, rest: string] {
  const at = text.indexOf("@", 1);
  return at === -1 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
}

/** A `catalog:` specifier stands for a range in the root's catalogs. */
export function catalogOf(specifier: string): string | undefined {
  return specifier.startsWith("catalog:") ? specifier.slice("catalog:".length) || "default" : undefined;
}
