// What `JSON.parse` cannot do: comments, the position of an error, and keys that are written twice.
import { PropagateError } from "../errors";
import type { FileKind } from "./read";

export interface JsonKind extends FileKind {
  /** Whether comments and trailing commas are allowed. */
  readonly lenient: boolean;
  /** Whether a key that is written twice under this top-level key is an error. */
  readonly matters: (key: string) => boolean;
}

export const MAX_DEPTH = 100;

/** Loaded at first use, as a scan of well-formed JSON does not need it. */
export const loadParser = (): typeof import("jsonc-parser") => require("jsonc-parser");

export function parseJsonc(body: string, label: string, { lenient, code }: JsonKind): unknown {
  const { visit, parseTree, getNodeValue, printParseErrorCode } = loadParser();
  const options = { allowTrailingComma: lenient, disallowComments: !lenient, allowEmptyContent: lenient };
  const onError = (error: number, offset: number): never => {
    const words = printParseErrorCode(error).replace(/\B[A-Z]/g, " $&");
    const cause = body.trim() === "" ? "the file is empty" : words.toLowerCase();
    const hint = lenient ? "Fix the syntax there." : 'Fix the syntax there, or list its directory under "exclude".';
    throw new PropagateError(code, `${position(label, body, offset)}: not valid JSON (${cause}).`, hint);
  };
  visit(body, { onError }, options);
  const tree = parseTree(body, [], options);
  return tree ? getNodeValue(tree) : {};
}

/** Call this before any parser, since a recursive one would overflow the stack. */
export function assertShallow(body: string, label: string, kind: JsonKind): void {
  const scanner = loadParser().createScanner(body, true);
  let depth = 0;
  for (scanner.scan(); scanner.getTokenOffset() < body.length; scanner.scan()) {
    const token = body.charAt(scanner.getTokenOffset());
    if (token === "}" || token === "]") depth = Math.max(0, depth - 1);
    if ((token === "{" || token === "[") && ++depth > MAX_DEPTH) {
      const message = `${position(label, body, scanner.getTokenOffset())}: nested more than ${MAX_DEPTH} deep, the limit.`;
      throw new PropagateError(kind.lenient ? kind.code : "limit", message, "Flatten that value.");
    }
  }
}

export function assertNoRepeats(body: string, label: string, kind: JsonKind): void {
  const open: Set<string>[] = [];
  loadParser().visit(body, {
    onObjectBegin: () => void open.push(new Set()),
    onObjectEnd: () => void open.pop(),
    onObjectProperty: (key, offset, _length, _line, _column, pathOf) => {
      const seen = open.at(-1);
      if (seen?.has(key) && kind.matters(String(pathOf()[0] ?? key))) {
        const message = `${position(label, body, offset)}: "${[...pathOf(), key].join(".")}" is written twice.`;
        throw new PropagateError(kind.code, message, "Remove the one that you do not mean.");
      }
      seen?.add(key);
    },
  });
}

/** The strings, quotes included, that hold a character beyond printable ASCII. Comments are skipped. */
export function nonAsciiStrings(text: string): { offset: number; line: number; source: string }[] {
  const scanner = loadParser().createScanner(text, true);
  const found = [];
  for (scanner.scan(); scanner.getTokenOffset() < text.length; scanner.scan()) {
    const offset = scanner.getTokenOffset();
    const source = text.slice(offset, scanner.getPosition());
    if (/^".*[^ -~]/s.test(source)) found.push({ offset, line: scanner.getTokenStartLine() + 1, source });
  }
  return found;
}

function position(label: string, body: string, offset: number): string {
  const before = body.slice(0, offset);
  return `${label}:${before.split("\n").length}:${offset - before.lastIndexOf("\n")}`;
}
