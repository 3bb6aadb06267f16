import type { ParseError } from "jsonc-parser";
import { PropagateError } from "../errors";
import { jsonc } from "../libraries";
import { type FileKind, withoutMark } from "./read";

export type JsonObject = Readonly<Record<string, unknown>>;

export interface JsonKind extends FileKind {
  /** Whether comments and trailing commas are allowed. */
  readonly lenient: boolean;
  /** Whether a key written twice under this top-level key leaves the file's meaning in doubt. */
  readonly matters: (key: string) => boolean;
}

const MAX_DEPTH = 100;
const QUOTE = 0x22;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Parses a file that must hold one object. A sound file costs little more than `JSON.parse`. */
export function parseObject(text: string, label: string, kind: JsonKind): JsonObject {
  const body = withoutMark(text);
  if (count(body, "{") + count(body, "[") > MAX_DEPTH) assertShallow(body, label, kind);

  let value: unknown;
  try {
    value = JSON.parse(body);
  } catch {
    value = parseSlowly(body, label, kind);
    assertNoRepeats(body, label, kind);
  }
  if (!isObject(value)) {
    throw new PropagateError(kind.code, `${label} does not hold a JSON object.`, "Put its keys between { and }.");
  }
  // Only a value with fewer keys than its text may have can hide one that was written twice.
  if (mostKeysIn(body) !== countKeys(value)) assertNoRepeats(body, label, kind);
  return value;
}

function count(text: string, part: string): number {
  let total = 0;
  for (let at = text.indexOf(part); at !== -1; at = text.indexOf(part, at + 1)) total++;
  return total;
}

/** Every key's colon follows a quote or white space. Few colons inside strings do. */
function mostKeysIn(text: string): number {
  let total = 0;
  for (let at = text.indexOf(":"); at !== -1; at = text.indexOf(":", at + 1))
    if (text.charCodeAt(at - 1) <= QUOTE) total++;
  return total;
}

function countKeys(value: object): number {
  const values: unknown[] = Object.values(value);
  let total = Array.isArray(value) ? 0 : values.length;
  for (let at = 0; at < values.length; at++) {
    const inner = values[at];
    if (typeof inner === "object" && inner !== null) total += countKeys(inner);
  }
  return total;
}

/** Comes before any parser, since those that recurse would overflow the stack. */
function assertShallow(body: string, label: string, kind: JsonKind): void {
  const scanner = jsonc().createScanner(body, true);
  let depth = 0;
  for (scanner.scan(); scanner.getTokenOffset() < body.length; scanner.scan()) {
    const token = body.charAt(scanner.getTokenOffset());
    if (token === "}" || token === "]") depth = Math.max(0, depth - 1);
    if ((token === "{" || token === "[") && ++depth > MAX_DEPTH) {
      const message = `${place(label, body, scanner.getTokenOffset())}: nested more than ${MAX_DEPTH} deep, the limit.`;
      throw new PropagateError(kind.lenient ? kind.code : "limit", message, "Flatten that value.");
    }
  }
}

function parseSlowly(body: string, label: string, kind: JsonKind): unknown {
  const { lenient } = kind;
  const options = { allowTrailingComma: lenient, disallowComments: !lenient, allowEmptyContent: lenient };
  const fail = ({ error, offset }: Pick<ParseError, "error" | "offset">): never => {
    const words = jsonc()
      .printParseErrorCode(error)
      .replace(/\B[A-Z]/g, " $&")
      .toLowerCase();
    const cause = body.trim() === "" ? "the file is empty" : words;
    const hint = lenient ? "Mend the syntax there." : 'Mend the syntax there, or list its directory under "exclude".';
    throw new PropagateError(kind.code, `${place(label, body, offset)}: not valid JSON (${cause}).`, hint);
  };
  jsonc().visit(body, { onError: (error, offset) => fail({ error, offset }) }, options);
  const tree = jsonc().parseTree(body, [], options);
  return tree ? jsonc().getNodeValue(tree) : {};
}

function assertNoRepeats(body: string, label: string, kind: JsonKind): void {
  const open: Set<string>[] = [];
  jsonc().visit(body, {
    onObjectBegin: () => void open.push(new Set()),
    onObjectEnd: () => void open.pop(),
    onObjectProperty: (key, offset, _length, _line, _column, pathOf) => {
      const seen = open.at(-1);
      if (seen?.has(key) && kind.matters(String(pathOf()[0] ?? key))) {
        const message = `${place(label, body, offset)}: "${[...pathOf(), key].join(".")}" is written twice.`;
        throw new PropagateError(kind.code, message, "Remove the one that you do not mean.");
      }
      seen?.add(key);
    },
  });
}

function place(label: string, body: string, offset: number): string {
  const before = body.slice(0, offset);
  return `${label}:${count(before, "\n") + 1}:${offset - before.lastIndexOf("\n")}`;
}
