import { PropagateError } from "../errors";
import { assertNoRepeats, assertShallow, type JsonKind, MAX_DEPTH, parseJsonc } from "./jsonc";
import { withoutMark } from "./read";

export type { JsonKind };
export type JsonObject = Readonly<Record<string, unknown>>;

const BEFORE_KEY_COLON = new Set(['"', " ", "\t", "\r", "\n"]);

export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Parses a file that must hold one object. The slower parser runs only on a file that may have a fault. */
export function parseObject(text: string, label: string, kind: JsonKind): JsonObject {
  const body = withoutMark(text);
  if (count(body, "{") + count(body, "[") > MAX_DEPTH) assertShallow(body, label, kind);

  let value: unknown;
  try {
    value = JSON.parse(body);
  } catch {
    value = parseJsonc(body, label, kind);
    assertNoRepeats(body, label, kind);
  }
  if (!isObject(value)) {
    throw new PropagateError(kind.code, `${label} does not hold a JSON object.`, "Put its keys between { and }.");
  }
  // JSON.parse keeps only the last of two equal keys, which leaves the value with fewer keys than the text.
  if (countKeys(value) < mostKeysIn(body)) assertNoRepeats(body, label, kind);
  return value;
}

function count(text: string, part: string): number {
  let total = 0;
  for (let at = text.indexOf(part); at !== -1; at = text.indexOf(part, at + 1)) total++;
  return total;
}

/** An upper bound: every key's colon follows a quote or white space, and few colons inside strings do. */
function mostKeysIn(text: string): number {
  let total = 0;
  for (let at = text.indexOf(":"); at !== -1; at = text.indexOf(":", at + 1)) {
    if (BEFORE_KEY_COLON.has(text.charAt(at - 1))) total++;
  }
  return total;
}

function countKeys(value: unknown): number {
  if (typeof value !== "object" || value === null) return 0;
  const values: unknown[] = Object.values(value);
  return values.reduce<number>((total, inner) => total + countKeys(inner), Array.isArray(value) ? 0 : values.length);
}

/** Nothing for a text that is not JSON. */
export function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Every string in a value, at any depth. */
export function stringsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return Array.isArray(value) || isObject(value) ? Object.values(value).flatMap(stringsIn) : [];
}
