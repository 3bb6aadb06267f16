// The parts from which the configuration's keys are described. Each both checks a value and states that check as JSON Schema.
import { PropagateError } from "../errors";
import { isObject, type JsonObject } from "../files/json";
import { HIDDEN } from "../text/hidden";
import { nearest } from "../text/nearest";

/** The file and the key of a value, for messages about it. */
export interface ConfigPath {
  readonly label: string;
  readonly key: string;
  readonly warnings: string[];
}

export interface Reader<T> {
  readonly read: (value: unknown, path: ConfigPath) => T;
  readonly schema: JsonObject;
}

export type Readers<T> = { readonly [Key in keyof T]-?: Reader<T[Key]> };

export const flag = is("true or false", { type: "boolean" }, (value) => typeof value === "boolean");

const object = is("an object", { type: "object" }, isObject);
const list = is("a list", { type: "array" }, (value): value is unknown[] => Array.isArray(value));

/** `pattern` may have only the `u` flag, as JSON Schema supports no other. */
export function textMatching(expected: string, pattern: RegExp): Reader<string> {
  const schema = { type: "string", pattern: pattern.source };
  return is(expected, schema, (value): value is string => typeof value === "string" && pattern.test(value));
}

export function number(expected: string, type: "integer" | "number", minimum: number): Reader<number> {
  const hasType = type === "integer" ? Number.isInteger : Number.isFinite;
  return is(expected, { type, minimum }, (value): value is number => hasType(value) && Number(value) >= minimum);
}

export function oneOf<T extends string>(choices: readonly T[]): Reader<T> {
  const isChoice = (value: unknown): value is T => choices.some((choice) => choice === value);
  return is(`one of ${choices.join(", ")}`, { enum: choices }, isChoice);
}

export function orFlag<T>({ read, schema }: Reader<T>): Reader<T | boolean> {
  return {
    read: (value, path) => (typeof value === "boolean" ? value : read(value, path)),
    schema: { anyOf: [flag.schema, schema] },
  };
}

/** A setting that has a short form, and a longer one as an object. */
export function orObject<T, U>(short: Reader<T>, long: Reader<U>): Reader<T | U> {
  return {
    read: (value, path) => (isObject(value) ? long : short).read(value, path),
    schema: { anyOf: [short.schema, long.schema] },
  };
}

export function arrayOf<T>(item: Reader<T>): Reader<readonly T[]> {
  return {
    read: (value, path) =>
      list.read(value, path).map((entry, index) => item.read(entry, { ...path, key: `${path.key}[${index}]` })),
    schema: { ...list.schema, items: item.schema },
  };
}

/** An object with keys of the user's choice. */
export function mapOf<T>(entry: Reader<T>, keys?: Reader<string>): Reader<Record<string, T>> {
  return {
    read: (value, path) =>
      Object.fromEntries(
        Object.entries(object.read(value, path)).map(([key, own]) => [
          keys?.read(key, path) ?? key,
          entry.read(own, at(path, key)),
        ]),
      ),
    schema: { ...object.schema, ...(keys && { propertyNames: keys.schema }), additionalProperties: entry.schema },
  };
}

/** An object with optional keys. An unknown one is a warning here, and is marked in an editor. */
export function fields<T>(readers: Readers<T>): Reader<Partial<T>> {
  const known = new Map<string, Reader<unknown>>(Object.entries(readers));
  const read = (value: unknown, path: ConfigPath): Partial<T> => {
    const result: Record<string, unknown> = {};
    for (const [key, entry] of Object.entries(object.read(value, path))) {
      const reader = known.get(key);
      if (reader) result[key] = reader.read(entry, at(path, key));
      else {
        const meant = nearest(key, known.keys());
        path.warnings.push(
          `${path.label}: unknown key "${at(path, key).key}".${meant ? ` Did you mean "${meant}"?` : ""}`,
        );
      }
    }
    return result as Partial<T>;
  };
  const properties = Object.fromEntries([...known].map(([key, { schema }]) => [key, schema]));
  return { read, schema: { ...object.schema, properties, additionalProperties: false } };
}

/** The same, where every key must be there. */
export function allFields<T>(readers: Readers<T>): Reader<T> {
  const partial = fields(readers);
  const required = Object.keys(readers);
  return {
    read: (value, path) =>
      partial.read(
        { ...Object.fromEntries(required.map((key) => [key, undefined])), ...object.read(value, path) },
        path,
      ) as T,
    schema: { ...partial.schema, required },
  };
}

/** Adds a step that runs once the reader has accepted the value. */
export function refined<T>({ read, schema }: Reader<T>, step: (value: T, path: ConfigPath) => T): Reader<T> {
  return { read: (value, path) => step(read(value, path), path), schema };
}

function is<T>(expected: string, schema: JsonObject, test: (value: unknown) => value is T): Reader<T> {
  const read = (value: unknown, { label, key }: ConfigPath): T => {
    if (test(value)) return value;
    const found = typeof value === "number" ? value : (shown(value)?.slice(0, 60) ?? "missing");
    throw new PropagateError(
      "invalid-config",
      `${label}: "${key}" must be ${expected}, but is ${found}.`,
      value === undefined ? "Add that key." : "Correct that value, or remove the key.",
    );
  };
  return { read, schema };
}

/** An address may hold a login. */
function shown(value: unknown): string | undefined {
  return JSON.stringify(value)?.replace(/(?<=:\/\/)[^\s"]{1,500}(?=@)/g, HIDDEN);
}

function at(path: ConfigPath, key: string): ConfigPath {
  return { ...path, key: path.key === "" ? key : `${path.key}.${key}` };
}
