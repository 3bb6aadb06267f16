// The managers' ways to write an override, in one form.
import { isObject } from "../files/json";
import type { ManagerName } from "./manager";
import type { Table } from "./package";

export interface Override extends Pick<Table, "file" | "path"> {
  /** The package that it applies to, and the range of that package if it names one. */
  readonly key: string;
  readonly onlyFor: string | undefined;
  /** The package among whose dependencies it applies, if not everywhere. */
  readonly under: string | undefined;
  readonly value: string;
}

/** The last package of a selector such as `core`, `app/core`, `app>@org/core` or `core@<2`. */
const SELECTED = /(?:^|\/|(?<=[^\s|@])>)((?:@[^/@>]+\/)?[^/@>]+)(?:@((?:[^/@>]|(?<=[\s|@])>)*))?$/;

/** Those that this manager reads. */
export function overridesOf(tables: readonly Table[], manager: ManagerName): Override[] {
  const isRead = ({ file, path: [field] }: Table): boolean => {
    if (field === "resolutions") return manager !== "npm";
    return field === "pnpm" || !file.endsWith(".json") ? manager === "pnpm" : manager === "npm" || manager === "bun";
  };
  return tables.filter(isRead).flatMap((table) => flatten(table, []));
}

function flatten({ file, path, entries }: Table, outer: readonly string[]): Override[] {
  return Object.entries(entries).flatMap(([selector, value]) => {
    // npm writes `{ "core": { ".": range } }` when it also overrides what core uses.
    const selectors = selector === "." ? outer : [...outer, selector];
    if (isObject(value)) return flatten({ file, path: [...path, selector], entries: value }, selectors);
    const last = selectors.at(-1) ?? "";
    const [, key, onlyFor] = SELECTED.exec(last) ?? [];
    if (key === undefined || typeof value !== "string") return [];
    const before = last.replace(SELECTED, "").replace(/\/?\*\*$/, "") || selectors.at(-2);
    return [{ file, path: [...path, selector], key, onlyFor, under: SELECTED.exec(before ?? "")?.[1], value }];
  });
}
