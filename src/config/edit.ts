import { join } from "node:path";
import { nonAsciiStrings } from "../files/jsonc";
import { encode, readText } from "../files/read";
import { writeFile } from "../files/write";
import { CONFIG_FILE, CONFIG_KIND, parseConfig } from "./read";
import { type ConfigEdit, editedText } from "./rewrite";

/** Applies the edits in order. Comments, unknown keys, the format version and the file's form all stay. */
export function editConfig(root: string, edits: readonly ConfigEdit[]): void {
  const path = join(root, CONFIG_FILE);
  const file = readText(path, path, CONFIG_KIND) ?? { text: "", encoding: "utf8" };
  const edited = editedText(file.text, edits);
  const text = file.encoding === "latin1" ? withEscapes(edited) : edited;
  parseConfig(text, path);
  writeFile(path, encode({ ...file, text }));
}

/** An escape means the same in every code page. */
function withEscapes(text: string): string {
  const spell = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return nonAsciiStrings(text).reduceRight(
    (rest, { offset, source }) =>
      rest.slice(0, offset) + source.replace(/[^ -~]/g, spell) + rest.slice(offset + source.length),
    text,
  );
}
