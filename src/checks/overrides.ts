// An override outranks the range that a release moves.
import type { Override } from "../packages/overrides";
import { admits, isOpen } from "../plan/range";
import { parseSpecifier } from "../plan/specifier";
import type { Version } from "../plan/version";

/** Whether it has the manager install something else than that version. */
export function keepsOut({ key, onlyFor, value }: Override, version: Version): boolean {
  if (onlyFor !== undefined && !isOpen(onlyFor) && !admits(onlyFor, version)) return false;
  // These follow another range, or remove the dependency.
  if (/^(\$|catalog:|-$)/.test(value)) return false;
  const specifier = parseSpecifier(key, value);
  if (specifier?.kind === "bare" || specifier?.kind === "path") return false;
  return !specifier || !(isOpen(specifier.range) || admits(specifier.range, version));
}
