// Guesses, from a package's manifest, whether a commit can have changed what its users get.
import { type JsonObject, stringsIn } from "../files/json";
import type { PackageCommit } from "../git/history";
import { directoryMatcher } from "../packages/globs";
import { isLockfile } from "../packages/manager";
import { hasScript, MANIFEST_FILE } from "../packages/manifest";

/** What only the package's developers use: settings of tools, CI, tests, examples. */
const FOR_DEVELOPERS = [
  /(^|\/)\./,
  /^(tests?|specs?|e2e|fixtures|bench(marks?)?|examples?|docs?|coverage)\//i,
  /(^|\/)__(tests|mocks|fixtures|snapshots)__\/|\.(test|spec|test-d)\.\w+$|^test\.\w+$/,
  /^(eslint|prettier|jest|vitest|karma|commitlint|playwright|stylelint|lint-staged)\.(config|conf)\./,
  /^(biome|renovate|codecov|appveyor|lefthook)\.|^(contributing|code.of.conduct|security)(\.md)?$/i,
];
const ALWAYS_PACKED = /^(readme|licen[cs]e)(\.|$)/i;
const BUILD_SCRIPTS = ["build", "compile", "prepare", "prepack", "prepublish", "prepublishOnly"];

/** A file outside `files` counts where a build may read it. */
export function publishedChangeTest(manifest: JsonObject): (commit: PackageCommit) => boolean {
  const globs = stringsIn(manifest.files).filter((glob) => !glob.startsWith("!"));
  const entryPoints = [manifest.main, manifest.bin, manifest.exports, manifest.types].flatMap(stringsIn);
  const paths = [...globs, ...entryPoints].map((glob) => glob.replace(/^\.?\/|\/$/g, "")).filter(Boolean);
  const isListed = paths.length > 0 ? directoryMatcher(paths) : () => false;
  const isBuilt = BUILD_SCRIPTS.some((name) => hasScript(manifest, name));

  const isPublished = (file: string): boolean => {
    if (isLockfile(file)) return file === "npm-shrinkwrap.json";
    if (ALWAYS_PACKED.test(file) || isListed(file)) return true;
    if (FOR_DEVELOPERS.some((pattern) => pattern.test(file))) return false;
    // A workspace's root may build the member.
    return globs.length === 0 || isBuilt || /^(src|source|lib)\/|\.[cm]?tsx?$/.test(file);
  };
  return ({ files, keepsManifest }) =>
    !keepsManifest || files.some((file) => file !== MANIFEST_FILE && isPublished(file));
}
