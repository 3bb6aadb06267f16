import { type Effect, isChange } from "./effect";
import type { Relation } from "./relations";
import type { Change, Location } from "./update";

/** The change that an effect makes of a relation, if it makes one. */
export function toChange(relation: Relation, effect: Effect | undefined): Change | undefined {
  if (!isChange(effect)) return undefined;
  const { field, key, text, catalog, target } = relation;
  return {
    kind: effect.kind,
    field,
    key,
    package: relation.specifier.name,
    target: target.pkg.directory,
    from: text,
    to: effect.kind === "moved" ? effect.to : text,
    linked: relation.linkable,
    peerRule: relation.peerRule,
    catalog: catalog && { file: catalog.file, path: [...catalog.path, key] },
    overrides: effect.kind === "moved" ? overridesOf(relation) : [],
  };
}

/** The overrides of the same package that say exactly what the range says. npm refuses to install once they differ. */
function overridesOf({ dependent: { pkg }, key, text }: Relation): readonly Location[] {
  const { overrides, workspace, directory } = pkg;
  if (overrides.length === 0 && !workspace) return [];
  const own = workspace?.directory === directory ? [] : overrides;
  const open: (Location & { readonly entries: object })[] = [...own, ...(workspace?.overrides ?? [])];

  const found: Location[] = [];
  for (const { file, path, entries } of open) {
    for (const [selector, value] of Object.entries(entries)) {
      // npm writes `{ "core": { ".": range } }` when it also overrides what core uses.
      const named = selector === "." ? (path.at(-1) ?? "") : selector;
      if (value === text && selects(named, key)) found.push({ file, path: [...path, selector] });
      else if (typeof value === "object" && value !== null)
        open.push({ file, path: [...path, selector], entries: value });
    }
  }
  return found;
}

/** Whether a selector such as `core`, `app/core`, `app>core` or `core@1` ends in the package `key`. */
function selects(selector: string, key: string): boolean {
  const path = selector.replace(/(?<=[^/>])@[^/@]*$/, (version) => (/[^ |@]>[a-z]/.test(version) ? version : ""));
  if (!path.endsWith(key)) return false;
  const parent = path.slice(0, -key.length);
  return parent === "" || parent.endsWith(">") || (parent.endsWith("/") && !/(^|[/>])@[^/]*\/$/.test(parent));
}
