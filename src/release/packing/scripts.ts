// What a package's scripts say about the changes that packing makes to its files.
import { posix } from "node:path";
import { entryPointsOf } from "../../checks/entry-points";
import { PACKING_SCRIPTS } from "../../checks/scripts";
import type { JsonObject } from "../../files/json";
import { hasScript, scriptLines } from "../../packages/manifest";

export const AFTER_UPLOAD = ["publish", "postpublish"];

const WRITES_NO_FILE = /^\s*(echo|true|git\s+(push|tag)|gh\s+release\s+create)(\s[^>]*)?$/;
const RESTORES_FROM_GIT = /\bgit\s+(checkout|restore|reset|stash)\b/;

export function hasPackingScripts(manifest: JsonObject): boolean {
  return PACKING_SCRIPTS.some((name) => hasScript(manifest, name));
}

/** Whether a script after the upload may undo what the packing scripts did. */
export function tidiesUp(manifest: JsonObject): boolean {
  return scriptLines(manifest, AFTER_UPLOAD)
    .flatMap((line) => line.split(/[&|;\n]+/))
    .some((command) => command.trim() !== "" && !WRITES_NO_FILE.test(command));
}

/**
 * The names in the package's directory whose changes are a build, and so are meant to stay: its entry points, and the
 * directories that hold them. None where a script restores files from git, as after compiling them in place.
 */
export function builtNames(manifest: JsonObject): string[] {
  if (scriptLines(manifest, [...AFTER_UPLOAD, "postpack"]).some((line) => RESTORES_FROM_GIT.test(line))) return [];
  const others = [manifest.module, manifest.browser].filter((path) => typeof path === "string");
  const paths = [...entryPointsOf(manifest).map(({ path }) => path), ...others.map(posix.normalize)];
  return [...new Set(paths.map((path) => path.split("/")[0] ?? ""))];
}
