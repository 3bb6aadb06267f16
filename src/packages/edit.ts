import { PropagateError } from "../errors";
import { hashOf } from "../files/hash";
import { encode, readText } from "../files/read";
import { type Replacement, replaceStrings } from "../files/replace";
import { DEPENDENCY_FIELDS, MANIFEST_FILE, MANIFEST_KIND, parseManifest } from "./manifest";
import type { Package } from "./package";

/** Its file is named relative to the root. */
type FileEdit = Replacement & { readonly file: string };

type PathOf = (file: string) => string;

/** The new content of each file that the edits change. Nothing is written. */
export function applyEdits(edits: readonly FileEdit[], pathOf: PathOf): Map<string, Buffer> {
  const contents = new Map<string, Buffer>();
  for (const file of new Set(edits.map((edit) => edit.file))) {
    const present = readText(pathOf(file), file, MANIFEST_KIND);
    if (!present) throw new PropagateError("manifest-changed", `${file} is gone.`, "Put it back.");
    if (file.endsWith(MANIFEST_FILE)) parseManifest(present.text, file);
    const own = edits.filter((edit) => edit.file === file);
    const text = replaceStrings(present.text, file, own);
    if (text !== present.text) contents.set(file, encode({ ...present, text }));
  }
  return contents;
}

/** Whether the file is seen to hold the old value still. */
export function isStillToWrite(edit: FileEdit, pathOf: PathOf): boolean {
  try {
    return applyEdits([edit], pathOf).size > 0;
  } catch (error) {
    if (error instanceof PropagateError) return false;
    throw error;
  }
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
