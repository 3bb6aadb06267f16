// Which version of a scanned package an install takes for a range, once the plan is carried out. It goes by the
// manifests alone, so of each package it knows two versions: the present one, and the one that the plan releases.
import { isPublishable, type Package } from "../packages/package";
import type { Cascade } from "./cascade";
import { isChange } from "./effect";
import { admits } from "./range";
import { isLinked, type Relation } from "./relations";
import { publishedAs } from "./specifier";
import type { Version } from "./version";

/** `other` is a version of which the scan knows nothing, such as one of an older major. */
export type Resolution = "new" | "present" | "other";

/** Whether whoever installs the dependent gets the target with it. */
export function isInstalledWith({ field }: Relation): boolean {
  return field === "dependencies" || field === "optionalDependencies";
}

/** What a range takes today. */
export function resolvesToday(relation: Relation): Exclude<Resolution, "new"> {
  return isLinked(relation) || takes(relation.specifier.range, relation.target.version) ? "present" : "other";
}

/** `isNew` says that the range is as the plan writes it, and not as in the dependent's present version. */
export function resolves(result: Cascade<Package>, relation: Relation, isNew: boolean): Resolution {
  const { specifier, target, dependent, linkable } = relation;
  const reached = result.reachedAt(target);
  if (!reached) return resolvesToday(relation);
  if (isNew && isChange(result.effectOf(relation))) return "new";
  const isOnDisk = linkable && (isNew || !result.reachedAt(dependent)?.move);
  if (isOnDisk && (specifier.kind === "bare" || specifier.kind === "path")) return "new";
  const range = specifier.kind === "bare" ? publishedAs(specifier, target.version?.text ?? "") : specifier.range;
  const canBeHad = isOnDisk || isPublishable(target.pkg);
  return canBeHad && takes(range, reached.move?.to ?? target.version) ? "new" : resolvesToday(relation);
}

function takes(range: string, version: Version | undefined): boolean {
  return version !== undefined && admits(range === "latest" ? "*" : range, version);
}
