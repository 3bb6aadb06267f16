import { sep } from "node:path";
import { PropagateError } from "../errors";
import { isObject, type JsonKind, type JsonObject, parseObject } from "../files/json";
import { MEGABYTE, readText } from "../files/read";

export const MANIFEST_FILE = "package.json";
export const DEPENDENCY_FIELDS = [
  "dependencies",
  "optionalDependencies",
  "peerDependencies",
  "devDependencies",
] as const;

export type DependencyField = (typeof DEPENDENCY_FIELDS)[number];

const READ_KEYS = new Set(["name", "version", "private", "workspaces", "publishConfig", ...DEPENDENCY_FIELDS]);

export const MANIFEST_KIND: JsonKind = {
  code: "invalid-manifest",
  limit: 5 * MEGABYTE,
  noun: "a manifest",
  lenient: false,
  matters: (key) => READ_KEYS.has(key),
};

/** The manifest in a directory, if there is one. `directory` is the label that errors name. */
export function readManifest(path: string, directory: string): JsonObject | undefined {
  return readManifestWith(parseManifest, path, directory);
}

export function readManifestWith<T>(
  parse: (text: string, label: string) => T,
  path: string,
  directory: string,
): T | undefined {
  const label = `${directory}/${MANIFEST_FILE}`;
  const file = readText(path + sep + MANIFEST_FILE, label, MANIFEST_KIND);
  try {
    return file && parse(file.text, label);
  } catch (error) {
    if (file?.encoding !== "latin1" || !(error instanceof PropagateError)) throw error;
    throw new PropagateError(error.code, `${error.message} The file is not UTF-8.`, "Save it as UTF-8.");
  }
}

export function parseManifest(text: string, label: string): JsonObject {
  const manifest = parseObject(text, label, MANIFEST_KIND);
  const name = manifest.name ?? "";
  if (typeof name !== "string" || name.includes("\0")) throw wrongType(label, "name", "a string of text");
  const malformed = DEPENDENCY_FIELDS.find((field) => !holdsRanges(manifest[field]));
  if (malformed) throw wrongType(label, malformed, "an object of names and ranges");
  return manifest;
}

function holdsRanges(value: unknown): boolean {
  return !value || (Array.isArray(value) ? value.length === 0 : isObject(value));
}

/** The version as written. One that is no string comes back as its JSON, to be refused when a plan needs it. */
export function versionIn({ version }: JsonObject): string | null {
  if (version == null || version === "") return null;
  return typeof version === "string" ? version : JSON.stringify(version);
}

export function hasScript({ scripts }: JsonObject, script: string): boolean {
  return isObject(scripts) && typeof scripts[script] === "string" && scripts[script] !== "";
}

export function wrongType(label: string, key: string, expected: string): PropagateError {
  return new PropagateError("invalid-manifest", `${label}: "${key}" must be ${expected}.`, "Correct that value.");
}
