import { MANIFEST_FILE } from "../packages/manifest";
import type { Change, Location, Update } from "./update";

/** One string of a file that a save replaces. */
export interface Edit extends Location {
  readonly from: string;
  readonly to: string;
}

export function manifestOf({ pkg }: Update): string {
  return `${pkg.directory}/${MANIFEST_FILE}`;
}

/** The version that this run gives a package, as opposed to one that it expects of a bot. */
export function writtenVersion({ version, byBot }: Update): string | null {
  return byBot ? null : version;
}

export function versionEdits(update: Update): Edit[] {
  const [from, to] = [update.pkg.version, writtenVersion(update)];
  return from === null || to === null || from === to ? [] : [{ file: manifestOf(update), path: ["version"], from, to }];
}

export function rangeEdits(update: Update, { kind, field, key, from, to, catalog, overrides }: Change): Edit[] {
  if (kind !== "moved") return [];
  const locations = [catalog ?? { file: manifestOf(update), path: [field, key] }, ...overrides];
  return locations.map((location) => ({ ...location, from, to }));
}

export function allEdits(update: Update): Edit[] {
  return [...versionEdits(update), ...update.changes.flatMap((change) => rangeEdits(update, change))];
}

export function reversed(edit: Edit): Edit {
  return { ...edit, from: edit.to, to: edit.from };
}
