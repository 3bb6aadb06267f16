// What a package's scripts say about the changes that packing makes to its files.
import { posix } from "node:path";
import { entryPointsOf } from "../../checks/entry-points";
import { isObject, type JsonObject } from "../../files/json";
import { hasScript } from "../../packages/manifest";

export const AFTER_UPLOAD = ["publish", "postpublish"];

const PACKING = ["prepublish", "prepublishOnly", "prepack", "prepare", "postpack"];
const WRITES_NO_FILE = /^\s*(echo|true|git\s+(push|tag)|gh\s+release\s+create)(\s[^>]*)?$/;
const RESTORES_FROM_GIT = /\bgit\s+(checkout|restore|reset|stash)\b/;

export function hasPackingScripts(manifest: JsonObject): boolean {
  return PACKING.some((name) => hasScript(manifest, name));
}

/** Whether a script after the upload may undo what the packing scripts did. */
export function tidiesUp(manifest: JsonObject): boolean {
  return linesOf(manifest, AFTER_UPLOAD)
    .flatMap((line) => line.split(/[&|;\n]+/))
    .some((command) => command.trim() !== "" && !WRITES_NO_FILE.test(command));
}

/**
 * The names in the package's directory whose changes are a build, and so are meant to stay: its entry points, and the
 * directories that hold them. None where a script restores files from git, as after compiling them in place.
 */
export function builtNames(manifest: JsonObject): string[] {
  if (linesOf(manifest, [...AFTER_UPLOAD, "postpack"]).some((line) => RESTORES_FROM_GIT.test(line))) return [];
  const others = [manifest.module, manifest.browser].filter((path) => typeof path === "string");
  const paths = [...entryPointsOf(manifest).map(({ path }) => path), ...others.map(posix.normalize)];
  return [...new Set(paths.map((path) => path.split("/")[0] ?? ""))];
}

function linesOf({ scripts }: JsonObject, names: readonly string[]): string[] {
  return names.map((name) => isObject(scripts) && scripts[name]).filter((line) => typeof line === "string");
}
