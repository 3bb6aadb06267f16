import { join } from "node:path";
import type { JSONPath, Node } from "jsonc-parser";
import { encode, lineEndOf, readText, splitMark } from "../files/read";
import { writeFile } from "../files/write";
import { jsonc } from "../libraries";
import { FORMAT } from "./migrate";
import { CONFIG_FILE, CONFIG_KIND, FIRST_DEPTH, parseConfig } from "./read";

/** Sets the value at `path`, where an index of -1 appends. A value of `undefined` removes what is there. */
export interface ConfigEdit {
  readonly path: JSONPath;
  readonly value: unknown;
}

export function createConfig(root: string): void {
  writeFile(join(root, CONFIG_FILE), `${JSON.stringify({ version: FORMAT, depth: FIRST_DEPTH }, null, 2)}\n`);
}

/** Applies the edits in order. Comments, unknown keys, the format version and the file's form all stay. */
export function editConfig(root: string, edits: readonly ConfigEdit[]): void {
  const path = join(root, CONFIG_FILE);
  const file = readText(path, path, CONFIG_KIND) ?? { text: "", encoding: "utf8" };
  const text = editedText(file.text, edits);
  parseConfig(text, path);
  writeFile(path, encode({ ...file, text }));
}

export function editedText(text: string, edits: readonly ConfigEdit[]): string {
  const [mark, body] = splitMark(text);
  const eol = lineEndOf(body);
  const indent = /^[ \t]+(?=")/m.exec(body)?.[0] ?? "  ";
  const formattingOptions = { eol, insertSpaces: !indent.startsWith("\t"), tabSize: indent.length };
  const start = jsonc().parseTree(body) ? body : `${body}${body === "" ? "" : eol}{}${eol}`;
  const apply = (current: string, { path, value }: ConfigEdit): string =>
    value === undefined
      ? remove(current, path)
      : jsonc().applyEdits(current, jsonc().modify(current, path, value, { formattingOptions }));
  return mark + edits.reduce(apply, start);
}

/** The library's own removal takes the comments beside an entry with it. This takes the entry and one comma. */
function remove(text: string, path: JSONPath): string {
  const tree = jsonc().parseTree(text, [], { allowTrailingComma: true });
  const found = tree && jsonc().findNodeAtLocation(tree, path);
  const entry = found?.parent?.type === "property" ? found.parent : found;
  if (!entry) return text;
  const siblings = entry.parent?.children ?? [];
  const previous = siblings[siblings.indexOf(entry) - 1];
  const own = commaAfter(text, entry);
  const rest = own === undefined ? text : text.slice(0, own) + text.slice(own + 1);

  let before = rest.slice(0, entry.offset);
  let after = rest.slice(entry.offset + entry.length).replace(/^ +/, "");
  if (/^\r?\n/.test(after) && before.slice(before.lastIndexOf("\n") + 1).trim() === "") {
    before = before.slice(0, before.lastIndexOf("\n") + 1);
    after = after.slice(after.indexOf("\n") + 1);
  }
  const spare = own === undefined && previous ? commaAfter(text, previous) : undefined;
  if (spare !== undefined) before = before.slice(0, spare) + before.slice(spare + 1).replace(/^ $/, "");
  return before + after;
}

function commaAfter(text: string, node: Node): number | undefined {
  const scanner = jsonc().createScanner(text, true);
  scanner.setPosition(node.offset + node.length);
  scanner.scan();
  return text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
}
