import type { JsonObject } from "../files/json";
import { replacesProtocol } from "../managers/table";
import type { ManagerName } from "../packages/manager";
import { bundles, type DependencyEntry } from "../packages/manifest";
import { isPublishable, tablesAt } from "../packages/package";
import { isDistTag } from "../plan/dist-tag";
import { admits, isOpen } from "../plan/range";
import { isDev, isLinked, type Relation } from "../plan/relations";
import { parseVersion } from "../plan/version";
import { lookupError } from "../registry/errors";
import { isTakenBack, type PackageLookup } from "../registry/lookup";
import { some } from "../text/words";
import type { Problem } from "./problems";

/** A runtime range on a scanned package, as it will be published. */
export interface RuntimeDependency {
  readonly relation: Relation;
  readonly name: string;
  readonly range: string;
}

/** Whether whoever installs the package has to install this too. */
export function mustBeInstalled(relation: Relation, manifest: JsonObject): boolean {
  const { field, key } = relation;
  return !isDev(relation) && !isOptionalPeer(manifest, field, key) && !bundles(manifest, key);
}

export function isOptionalPeer(manifest: JsonObject, field: string, key: string): boolean {
  return (
    field === "peerDependencies" && tablesAt(manifest, "", "peerDependenciesMeta", key)[0]?.entries.optional === true
  );
}

/** What is wrong with a dependency whatever the registry has. */
export function localProblem(dependency: RuntimeDependency): Problem | undefined {
  const { relation } = dependency;
  if (relation.specifier.kind === "path") {
    const message = `${relation.dependent.pkg.name} has ${relation.key} as ${relation.text}, a path that its users do not have.`;
    return { message, hint: "Write a range there." };
  }
  return !isPublishable(relation.target.pkg) && isLinked(relation) ? neverPublished(dependency) : undefined;
}

export function registryProblem(dependency: RuntimeDependency, lookup: PackageLookup): Problem | undefined {
  const { relation, name, range } = dependency;
  if (lookup.kind === "denied" || lookup.kind === "unreachable") return lookupError(name, lookup);
  if (isMetBy(lookup, range)) return undefined;
  if (!isPublishable(relation.target.pkg)) return neverPublished(dependency);
  const hint = `Release ${name} first ("propagate ${name} --bump current"), or wait if it was only just published.`;
  return { message: `${describe(dependency)}, which no version on the registry meets.`, hint };
}

/** After a rollback, the dependents' manifests still ask for the bad version. */
export function takenBackNotices(dependency: RuntimeDependency, lookup: PackageLookup): string[] {
  const { name, range } = dependency;
  if (lookup.kind !== "found" || isDistTag(range)) return [];
  const meeting = lookup.versions.filter((version) => meets(range, version));
  if (meeting.length === 0 || !meeting.every((version) => isTakenBack(lookup, version))) return [];
  return [
    `${describe(dependency)}, which is met only by what was taken back: ${some(meeting)}. This release would bring that to its users again, so release a fix of ${name} first.`,
  ];
}

export function isMetBy(lookup: PackageLookup, range: string): boolean {
  if (lookup.kind !== "found") return false;
  return isDistTag(range) ? range in lookup.distTags : lookup.versions.some((version) => meets(range, version));
}

export function meets(range: string, version: string): boolean {
  const parsed = parseVersion(version);
  return isOpen(range) || (parsed !== undefined && admits(range, parsed));
}

/** `workspace:` and `catalog:` ranges that this manager would leave in the tarball. */
export function protocolProblems(name: string, entries: readonly DependencyEntry[], manager: ManagerName): Problem[] {
  return (["workspace", "catalog"] as const).flatMap((protocol) => {
    const found = entries.find(({ value }) => String(value).startsWith(`${protocol}:`));
    if (!found || replacesProtocol(manager, protocol)) return [];
    const hint =
      "Publish it with a package manager that replaces such ranges (pnpm, Yarn 4, Bun), or write a plain range.";
    return [
      { message: `${name} has ${found.key} as "${found.value}", which ${manager} would publish as it stands.`, hint },
    ];
  });
}

function neverPublished(dependency: RuntimeDependency): Problem {
  const { dependent, target } = dependency.relation;
  return {
    message: `${describe(dependency)}, but ${target.pkg.directory} is private and never published.`,
    hint: `Publish ${dependency.name} too, make it a dev dependency, or make ${dependent.pkg.name} private.`,
  };
}

function describe({ relation, range }: RuntimeDependency): string {
  return `${relation.dependent.pkg.name} has ${relation.key} ${range} in its ${relation.field}`;
}
