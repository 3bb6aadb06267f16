import { tryParse } from "../files/json";

/** An object from a file or a program, of which nothing is known yet. */
export type Values = Readonly<Record<string, unknown>>;

export function parsed(json: string): unknown {
  return tryParse(json.replace(/^\uFEFF/, ""));
}

export function valuesOf(value: unknown): Values {
  return typeof value === "object" && value !== null ? (value as Values) : {};
}

export function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

export function textsOf(value: unknown): string[] {
  return [value].flat().flatMap((item) => textOf(item) ?? []);
}

/** Variables and flags hold a boolean as text. */
export function booleanOf(value: unknown): boolean | undefined {
  if (value === true || value === "true") return true;
  return value === false || value === "false" ? false : undefined;
}
