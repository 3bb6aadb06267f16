// Guesses, before there is a tarball, what becomes of a package's files.
import { posix } from "node:path";
import picomatch from "picomatch";
import type { JsonObject } from "../files/json";
import { directoryMatcher } from "../packages/globs";
import { isLockfile } from "../packages/manager";
import { hasScript } from "../packages/manifest";
import { entryPointsOf } from "./entry-points";

/** Paths are relative to the package. */
export interface PackedPaths {
  /** Whether the file goes into the tarball, or is source that a build may put there. */
  ships(file: string): boolean;
  /** Whether the tarball is meant to have that file, or something in that directory. */
  needs(path: string): boolean;
}

const ALWAYS_PACKED = /^(package\.json|(readme|licen[cs]e)(\.[^/]*)?)$/i;
const NEVER_PACKED = /(^|\/)(\.npmrc|\.npmignore|\.gitignore)$/;
/** Tests, examples and the settings of tools, which neither a build nor a user misses. */
const FOR_DEVELOPERS = /(^|\/)(\.|(tests?|specs?|e2e|fixtures|bench(marks?)?|examples?|docs?|__\w+__)(\/|$))/i;
const BUILD_SCRIPTS = ["build", "prepare", "prepack", "prepublish", "prepublishOnly"];

/** `npmignore` is the text of that file, or else of `.gitignore`. */
export function packedPaths(manifest: JsonObject, npmignore: string): PackedPaths {
  const files = Array.isArray(manifest.files) ? manifest.files.map(String) : undefined;
  const lines = files ? [] : npmignore.split(/\r?\n/).map((line) => line.trim());
  const negated = (globs: readonly string[]): string[] =>
    globs.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1));
  const plain = (globs: readonly string[]): string[] => globs.filter((glob) => /^[^!#]/.test(glob));
  const anywhere = (glob: string): string => (/\/./.test(glob) ? glob : `**/${glob}`);
  const wanted = [...plain(files ?? []), ...negated(lines), ...entryPointsOf(manifest).map(({ path }) => path)];
  const [isWanted, isIgnored, isExcluded] = [
    matcher(wanted),
    matcher(plain(lines).map(anywhere)),
    matcher(negated(files ?? [])),
  ];
  const bases = wanted.map((glob) => picomatch.scan(trimmed(glob)).base);
  const isBuilt = BUILD_SCRIPTS.some((name) => hasScript(manifest, name));

  const isListed = (path: string): boolean => ALWAYS_PACKED.test(path) || (isWanted(path) && !isExcluded(path));
  const isPackedByDefault = (path: string): boolean => !files && !isIgnored(path) && !isIgnored(`${path}/any`);
  const isNeverPacked = (path: string): boolean =>
    NEVER_PACKED.test(path) || (isLockfile(path) && !path.includes("shrinkwrap"));
  /** A glob such as `deps/zlib/*.c` reaches into `deps`, into `deps/zlib`, and perhaps further. */
  const isReached = (path: string): boolean =>
    bases.some((base) => `${base}/`.startsWith(`${path}/`) || (!posix.extname(path) && path.startsWith(`${base}/`)));
  return {
    ships: (file) =>
      !isNeverPacked(file) && (isListed(file) || isPackedByDefault(file) || (isBuilt && !FOR_DEVELOPERS.test(file))),
    needs: (path) =>
      !isNeverPacked(path) &&
      (isListed(path) ||
        (isReached(path) && !isExcluded(path)) ||
        (isPackedByDefault(path) && !FOR_DEVELOPERS.test(path))),
  };
}

function matcher(globs: readonly string[]): (path: string) => boolean {
  const patterns = globs.map(trimmed).filter(Boolean);
  return patterns.length > 0 ? directoryMatcher(patterns) : () => false;
}

function trimmed(glob: string): string {
  return glob.replace(/^\.?\/|\/$/g, "");
}
