// Guesses, before there is a tarball, which of a package's files will be in it, or be built into it.
import { posix } from "node:path";
import picomatch from "picomatch";
import type { JsonObject } from "../files/json";
import type { PackageCommit } from "../git/history";
import { directoryMatcher } from "../packages/globs";
import { isLockfile } from "../packages/manager";
import { hasScript, MANIFEST_FILE } from "../packages/manifest";
import { entryPointsOf } from "./entry-points";

/** Paths are relative to the package. */
export interface PackedPaths {
  /** Whether the file goes into the tarball, or is source that a build may put there. */
  ships(file: string): boolean;
  /** Whether a change to the file is worth a release. A test that is packed only for lack of `files` is not. */
  affectsUsers(file: string): boolean;
  /** Whether the tarball is meant to have that file, or something in that directory. */
  needs(path: string): boolean;
}

const ALWAYS_PACKED = /^(package\.json|npm-shrinkwrap\.json|(readme|licen[cs]e)(\.[^/]*)?)$/i;
const NEVER_PACKED = /(^|\/)(\.npmrc|\.npmignore|\.gitignore)$/;
/** What only the package's developers use: settings of tools, CI, tests, examples. */
const FOR_DEVELOPERS = [
  /(^|\/)\./,
  /^(tests?|specs?|e2e|fixtures|bench(marks?)?|examples?|docs?|coverage)(\/|$)/i,
  /(^|\/)__(tests|mocks|fixtures|snapshots)__(\/|$)|\.(test|spec|test-d)\.\w+$|^test\.\w+$/,
  /^(eslint|prettier|jest|vitest|karma|commitlint|playwright|stylelint|lint-staged)\.(config|conf)\./,
  /^(biome|renovate|codecov|appveyor|lefthook)\.|^(contributing|code.of.conduct|security)(\.md)?$/i,
];
/** Source that a workspace's root may build, although the package has no build script. */
const LIKELY_SOURCE = /^(src|source|lib)\/|\.[cm]?tsx?$/;
const BUILD_SCRIPTS = ["build", "compile", "prepare", "prepack", "prepublish", "prepublishOnly"];

/** Gives a test of whether a commit can have changed what the package's users get. */
export function publishedChangeTest(manifest: JsonObject): (commit: PackageCommit) => boolean {
  const { affectsUsers } = packedPaths(manifest, "");
  return ({ files, keepsManifest }) =>
    !keepsManifest || files.some((file) => file !== MANIFEST_FILE && affectsUsers(file));
}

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
  const isForDevelopers = (path: string): boolean => FOR_DEVELOPERS.some((pattern) => pattern.test(path));
  return {
    ships: (file) =>
      !isNeverPacked(file) && (isListed(file) || isPackedByDefault(file) || (isBuilt && !isForDevelopers(file))),
    affectsUsers: (file) =>
      !isNeverPacked(file) &&
      (isListed(file) || (!isForDevelopers(file) && (isPackedByDefault(file) || isBuilt || LIKELY_SOURCE.test(file)))),
    needs: (path) =>
      !isNeverPacked(path) &&
      (isListed(path) || (isReached(path) && !isExcluded(path)) || (isPackedByDefault(path) && !isForDevelopers(path))),
  };
}

function matcher(globs: readonly string[]): (path: string) => boolean {
  const patterns = globs.map(trimmed).filter(Boolean);
  return patterns.length > 0 ? directoryMatcher(patterns) : () => false;
}

function trimmed(glob: string): string {
  return glob.replace(/^\.?\/|\/$/g, "");
}
