import { expect, test } from "vitest";
import { packedPaths } from "../../src/conventions/packed-paths";

const BUILT = { files: ["dist"], scripts: { build: "tsc" } };

test.each([
  [{}, "", "config.js", true],
  [{}, "", ".env", true],
  [{}, "", ".npmrc", false],
  [{}, "", "package-lock.json", false],
  [{}, "# local\r\n*.local.js\r\n", "lib/a.local.js", false],
  [{}, "/vendor/\n", "vendor/a.js", false],
  [{}, "*\n!lib/**\n", "lib/a.js", true],
  [{ files: ["lib"] }, "lib\n", "lib/a.js", true],
  [{ files: ["lib"] }, "", "config.js", false],
  [{ files: ["lib"] }, "", "README.md", true],
  [{ files: [], main: "./main.js" }, "", "main.js", true],
  [BUILT, "", "src/a.ts", true],
  [BUILT, "", ".vscode/settings.json", false],
  [BUILT, "", "test/a.js", false],
])("with %j and the ignores %j, an edit of %s ships: %s", (manifest, ignores, file, expected) => {
  expect(packedPaths(manifest, ignores).ships(file)).toBe(expected);
});

test.each([
  [{}, "", "vendor", true],
  [{}, "vendor/\n", "vendor", false],
  [{}, "vendor/**\n", "vendor", false],
  [{}, "", "test/suite", false],
  [{ files: ["deps/zlib/*.c"] }, "", "deps/zlib", true],
  [{ files: ["deps/**/*.c"] }, "", "deps/zlib", true],
  [{ files: ["deps", "!deps/gtest"] }, "", "deps/gtest", false],
  [{ files: ["lib/*.js"] }, "", "lib/notes.md", false],
  [BUILT, "", "website", false],
])("with %j and the ignores %j, the tarball needs %s: %s", (manifest, ignores, path, expected) => {
  expect(packedPaths(manifest, ignores).needs(path)).toBe(expected);
});
