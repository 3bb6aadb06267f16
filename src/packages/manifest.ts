import { PropagateError } from "../errors";
import { isObject, type JsonKind, type JsonObject, parseObject } from "../files/json";
import { childPath } from "../files/paths";
import { MEGABYTE, readText } from "../files/read";

export const MANIFEST_FILE = "package.json";
export const DEPENDENCY_FIELDS = [
  "dependencies",
  "optionalDependencies",
  "peerDependencies",
  "devDependencies",
] as const;

export type DependencyField = (typeof DEPENDENCY_FIELDS)[number];

/** One key of a manifest's dependency fields. Its value is checked only when it names a scanned package. */
export interface DependencyEntry {
  readonly field: DependencyField;
  readonly key: string;
  readonly value: unknown;
}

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
  const label = `${directory}/${MANIFEST_FILE}`;
  const file = readText(childPath(path, MANIFEST_FILE), label, MANIFEST_KIND);
  try {
    return file && parseManifest(file.text, label);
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

export function entriesOf(manifest: JsonObject): DependencyEntry[] {
  const entries: DependencyEntry[] = [];
  for (const field of DEPENDENCY_FIELDS) {
    const ranges = manifest[field];
    if (isObject(ranges)) for (const key of Object.keys(ranges)) entries.push({ field, key, value: ranges[key] });
  }
  return entries;
}

/** The version as written. A value that is not a string is returned as JSON, and refused when a plan needs it. */
export function versionIn({ version }: JsonObject): string | null {
  if (version == null || version === "") return null;
  return typeof version === "string" ? version : JSON.stringify(version);
}

/** What a bot that keeps the version in the tags leaves in the manifest. */
export function isPlaceholder(version: string | null | undefined): boolean {
  return /^0\.0\.0(-|$)/.test(version ?? "");
}

export function bundles(manifest: JsonObject, key: string): boolean {
  const listed = manifest.bundleDependencies ?? manifest.bundledDependencies;
  return listed === true || (Array.isArray(listed) && listed.includes(key));
}

export function hasScript({ scripts }: JsonObject, script: string): boolean {
  return isObject(scripts) && typeof scripts[script] === "string" && scripts[script] !== "";
}

/** What `npm init` writes, with any quotes and any exit code. */
const TEST_PLACEHOLDER = /^\s*echo\s+["']?Error: no test specified["']?\s*((&&|;)\s*exit\s+\d+\s*)?$/i;

/** Whether it has a `test` script that is not npm's placeholder. */
export function hasTests(manifest: JsonObject): boolean {
  return scriptLines(manifest, ["test"]).some((line) => line.trim() !== "" && !TEST_PLACEHOLDER.test(line));
}

/** The command lines of those of these scripts that the manifest has. */
export function scriptLines({ scripts }: JsonObject, names: readonly string[]): string[] {
  return names.map((name) => isObject(scripts) && scripts[name]).filter((line) => typeof line === "string");
}

export function wrongType(label: string, key: string, expected: string): PropagateError {
  return new PropagateError("invalid-manifest", `${label}: "${key}" must be ${expected}.`, "Correct that value.");
}
