// An override outranks the range that a release moves.
import { isObject } from "../files/json";
import type { ManagerName } from "../packages/manager";
import type { Table } from "../packages/package";
import { admits, isOpen } from "../plan/range";
import { parseSpecifier } from "../plan/specifier";
import type { Location } from "../plan/update";
import type { Version } from "../plan/version";

export interface Override extends Location {
  /** The package that it applies to, and the range of that package if it names one. */
  readonly key: string;
  readonly onlyFor: string | undefined;
  readonly value: string;
}

/** The last package of a selector such as `core`, `app/core`, `app>@org/core` or `core@<2`. */
const SELECTED = /(?:^|\/|[^\s|@]>)((?:@[^/@>]+\/)?[^/@>]+)(?:@((?:[^/@>]|(?<=[\s|@])>)*))?$/;

/** Those that this manager reads. */
export function overridesOf(tables: readonly Table[], manager: ManagerName): Override[] {
  const isRead = ({ file, path: [field] }: Table): boolean => {
    if (field === "resolutions") return manager !== "npm";
    return field === "pnpm" || !file.endsWith(".json") ? manager === "pnpm" : manager === "npm" || manager === "bun";
  };
  return tables.filter(isRead).flatMap(flatten);
}

/** Whether it has the manager install something else than that version. */
export function keepsOut({ key, onlyFor, value }: Override, version: Version): boolean {
  if (onlyFor !== undefined && !isOpen(onlyFor) && !admits(onlyFor, version)) return false;
  // These follow another range, or remove the dependency.
  if (/^(\$|catalog:|-$)/.test(value)) return false;
  const specifier = parseSpecifier(key, value);
  if (specifier?.kind === "bare" || specifier?.kind === "path") return false;
  return !specifier || !(isOpen(specifier.range) || admits(specifier.range, version));
}

function flatten({ file, path, entries }: Table): Override[] {
  return Object.entries(entries).flatMap(([selector, value]) => {
    if (isObject(value)) return flatten({ file, path: [...path, selector], entries: value });
    // npm writes `{ "core": { ".": range } }` when it also overrides what core uses.
    const [, key, onlyFor] = SELECTED.exec(selector === "." ? (path.at(-1) ?? "") : selector) ?? [];
    if (key === undefined || typeof value !== "string") return [];
    return [{ file, path: [...path, selector], key, onlyFor, value }];
  });
}
