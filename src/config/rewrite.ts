// The library's own edits reformat the lines that they touch, and move or drop the comments beside an entry.
import { createScanner, findNodeAtLocation, type JSONPath, type Node, parseTree } from "jsonc-parser";
import { lineEndOf, splitMark } from "../files/read";

/** Sets the value at `path`, where an index of -1 appends. A value of `undefined` removes what is there. */
export interface ConfigEdit {
  readonly path: JSONPath;
  readonly value: unknown;
}

/** Applies the edits in order to JSON with comments. Beyond the entries and their commas, every character stays. */
export function editedText(text: string, edits: readonly ConfigEdit[]): string {
  const [mark, body] = splitMark(text);
  return mark + edits.reduce(apply, body);
}

function apply(text: string, { path, value }: ConfigEdit): string {
  const tree = parseTree(text, [], { allowTrailingComma: true });
  const found = tree && findNodeAtLocation(tree, path);
  if (value === undefined) return found ? remove(text, found.parent?.type === "property" ? found.parent : found) : text;
  if (found) return splice(text, found.offset, JSON.stringify(value), found.length);
  if (!tree) {
    const eol = lineEndOf(text);
    return apply(`${text}${/(^|\n)$/.test(text) ? "" : eol}{}${eol}`, { path, value });
  }
  const [above, key = -1] = [path.slice(0, -1), path.at(-1)];
  const container = findNodeAtLocation(tree, above);
  if (container) return append(text, container, key, value);
  return apply(text, { path: above, value: typeof key === "string" ? { [key]: value } : [value] });
}

/** The new entry is laid out as its neighbours are: on their line, or on one of its own below their comments. */
function append(text: string, container: Node, key: string | number, value: unknown): string {
  const label = typeof key === "string" ? `${JSON.stringify(key)}: ` : "";
  const close = container.offset + container.length - 1;
  const last = container.children?.at(-1);
  const trailing = last && commaAfter(text, last) !== undefined ? "," : "";
  const withComma = (edited: string): string => (last && !trailing ? splice(edited, endOf(last), ",") : edited);
  const contentEnd = text.slice(0, close).trimEnd().length;
  if (last && !/[\r\n]/.test(text.slice(container.offset, close)))
    return withComma(splice(text, contentEnd, ` ${label}${JSON.stringify(value)}${trailing}`));

  const eol = lineEndOf(text);
  const unit = /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
  const outer = indentAt(text, container.offset);
  const inner = last && /[\r\n]/.test(text.slice(container.offset, last.offset)) && indentAt(text, last.offset);
  const newLine = eol + (typeof inner === "string" ? inner : outer + unit);
  const entry = newLine + label + JSON.stringify(value, null, unit).replaceAll("\n", newLine) + trailing;
  const lineBreak = text.slice(contentEnd, close).search(/[\r\n]/);
  if (lineBreak !== -1) return withComma(splice(text, contentEnd + lineBreak, entry));
  return withComma(splice(text, contentEnd, last ? entry : entry + eol + outer));
}

/** Takes the entry, one comma, and the line if nothing else is on it. */
function remove(text: string, entry: Node): string {
  const siblings = entry.parent?.children ?? [];
  const previous = siblings[siblings.indexOf(entry) - 1];
  const own = commaAfter(text, entry);
  const rest = own === undefined ? text : splice(text, own, "", 1);

  let before = rest.slice(0, entry.offset);
  let after = rest.slice(endOf(entry));
  const lineStart = before.lastIndexOf("\n") + 1;
  const startsLine = before.slice(lineStart).trim() === "";
  if (startsLine && /^[ \t]*\r?\n/.test(after)) {
    before = before.slice(0, lineStart);
    after = after.slice(after.indexOf("\n") + 1);
  } else if (previous && !startsLine && before.endsWith(" ") && !/\r[ \t]*$/.test(before)) before = before.slice(0, -1);
  else after = after.replace(/^ +/, "");
  const spare = own === undefined && previous ? commaAfter(text, previous) : undefined;
  return (spare === undefined ? before : splice(before, spare, "", 1)) + after;
}

function commaAfter(text: string, node: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(endOf(node));
  scanner.scan();
  return text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1))?.[0] ?? "";
}

function endOf({ offset, length }: Node): number {
  return offset + length;
}

function splice(text: string, offset: number, content: string, length = 0): string {
  return text.slice(0, offset) + content + text.slice(offset + length);
}
