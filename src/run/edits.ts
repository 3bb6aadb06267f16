import { resolve } from "node:path";
import { PropagateError } from "../errors";
import { encode, readText } from "../files/read";
import { type Replacement, replaceStrings } from "../files/replace";
import { DEPENDENCY_FIELDS, MANIFEST_FILE, MANIFEST_KIND, parseManifest } from "../packages/manifest";
import type { Package } from "../packages/package";
import type { Change, Update } from "../plan/update";
import { hashOf } from "./journal/backups";

/** A replacement in a file, which is given relative to the root. */
export interface Edit extends Replacement {
  readonly file: string;
}

export function manifestOf({ pkg }: Update): string {
  return `${pkg.directory}/${MANIFEST_FILE}`;
}

export function versionEdits(update: Update): Edit[] {
  const [from, to] = [update.pkg.version, update.version];
  return from === null || to === null || from === to ? [] : [{ file: manifestOf(update), path: ["version"], from, to }];
}

export function rangeEdits(update: Update, { kind, field, key, from, to, catalog, overrides }: Change): Edit[] {
  if (kind !== "moved") return [];
  return [catalog ?? { file: manifestOf(update), path: [field, key] }, ...overrides].map((location) => ({
    ...location,
    from,
    to,
  }));
}

export function allEdits(update: Update): Edit[] {
  return [...versionEdits(update), ...update.changes.flatMap((change) => rangeEdits(update, change))];
}

/** The new content of each file that the edits change. Nothing is written. */
export function applyEdits(edits: readonly Edit[], pathOf: (file: string) => string): Map<string, Buffer> {
  const contents = new Map<string, Buffer>();
  for (const file of new Set(edits.map((edit) => edit.file))) {
    const present = readText(pathOf(file), file, MANIFEST_KIND);
    if (!present) throw new PropagateError("manifest-changed", `${file} is gone.`, "Put it back.");
    if (file.endsWith(".json")) parseManifest(present.text, file);
    const text = replaceStrings(
      present.text,
      file,
      edits.filter((edit) => edit.file === file),
    );
    if (text !== present.text) contents.set(file, encode({ ...present, text }));
  }
  return contents;
}

/** False only when the file is seen to hold the old value still. */
export function mayBeWritten(edit: Edit, pathOf: (file: string) => string): boolean {
  try {
    return applyEdits([edit], pathOf).size === 0;
  } catch (error) {
    if (error instanceof PropagateError) return true;
    throw error;
  }
}

export function inRoot(root: string): (file: string) => string {
  return (file) => resolve(root, file);
}

/** Stands for the parts of a manifest that a plan is made from, in whatever order they are written. */
export function fingerprintOf({ name, version, private: hidden, entries }: Package): string {
  const ranges = DEPENDENCY_FIELDS.map((field) =>
    entries
      .filter((entry) => entry.field === field)
      .map(({ key, value }) => JSON.stringify([key, value]))
      .sort(),
  );
  return hashOf(JSON.stringify([name, version, hidden, ranges]));
}
