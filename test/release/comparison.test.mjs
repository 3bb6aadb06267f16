// How a tarball is judged beside the previous release.
import { expect, test } from "vitest";
import { differencesFrom } from "../../src/checks/comparison";
import { inspectTarball, staleRangeProblems } from "../../src/checks/tarball";

const POINTER = `version https://lfs.example/spec/v1\noid sha256:${"a".repeat(64)}\nsize 2048\n`;
const [SCRIPT, CRLF_SCRIPT] = ["#!/usr/bin/env node\nrun();\n", "#!/usr/bin/env node\r\nrun();\r\n"];

/** `files` is a list of empty files, or their contents by path. The other fields are the manifest's. */
function contents(version, { files = [], executables = [], size = 1000, ...fields }) {
  const entries = Array.isArray(files) ? files.map((path) => [path, ""]) : Object.entries(files);
  return {
    manifest: { name: "@acme/core", version, ...fields },
    files: new Map([["package.json", ""], ...entries].map(([path, text]) => [path, Buffer.from(text)])),
    executables: new Set(executables),
    size,
  };
}

function inspect(before, after, facts) {
  const { problems, warnings } = inspectTarball({
    name: "@acme/core",
    version: "1.0.1",
    packed: contents("1.0.1", after),
    previous: before && contents("1.0.0", before),
    isFirst: false,
    awaitsChangelog: false,
    existsOnDisk: () => false,
    ...facts,
  });
  return { stops: problems.map(({ message }) => message), warnings };
}

const main = (path, ...others) => ({ main: path, files: [path, ...others] });
const exported = (exports, ...files) => ({ exports, files });
const tool = (text, path = "cli.js") => ({ bin: { tool: path }, files: { [path]: text } });
const changelog = (text, file = "CHANGELOG.md") => ({ files: { [file]: text } });

test.each([
  [
    "no entry point is named",
    main("dist/a.js"),
    { files: ["src/a.ts"] },
    "no entry point, where the previous release had dist/a.js",
  ],
  ["the same after exports", exported({ ".": { import: "./a.mjs" } }, "a.mjs"), { files: ["a.mjs"] }, "had a.mjs"],
  ["the same after a bin", tool(SCRIPT), { files: ["cli.js"] }, "no entry point"],
  ["the same after a module", { module: "a.mjs", files: ["a.mjs"] }, { files: ["a.ts"] }, "no entry point"],
  ["the same after types alone", { types: "a.d.ts", files: ["a.d.ts"] }, {}, "no entry point"],
  ["only npm init's main is left", main("dist/a.js"), { main: "index.js", files: ["a.ts"] }, "no entry point"],
  ["only the manifest is exported", main("a.js"), exported({ "./package.json": "./package.json" }), "no entry point"],
  ["a named entry point is missing", main("a.js"), { main: "a.js" }, "none of its entry points: a.js"],
  ["main is TypeScript", main("dist/a.js"), main("src/a.ts"), "where the previous release had JavaScript: src/a.ts"],
  ["so it is after an implied index.js", { files: ["index.js"] }, main("index.tsx"), "JavaScript: index.tsx"],
  ["only types are named, as a source", main("a.js"), { types: "a.ts", files: ["a.ts"] }, "JavaScript: a.ts"],
  ["exports hide a built main", main("a.js"), { ...main("a.js", "a.mts"), exports: "./a.mts" }, "JavaScript: a.mts"],
  [
    "one subpath is TypeScript",
    exported({ ".": "./a.js", "./*": "./lib/*.js" }, "a.js", "lib/b.js"),
    exported({ ".": "./a.js", "./*": "./src/*.ts" }, "a.js", "src/b.ts"),
    "JavaScript: src/b.ts",
  ],
  ["a bin is TypeScript", tool(SCRIPT, "bin/tool"), tool(SCRIPT, "cli.ts"), "JavaScript: cli.ts"],
  [
    "an image is a pointer",
    { files: { "a.png": "PNG" } },
    { files: { "a.png": POINTER } },
    "LFS pointer in place of a.png",
  ],
  ["a new file is a pointer, with CRLF", {}, { files: { "a.wasm": POINTER.replaceAll("\n", "\r\n") } }, "a.wasm"],
  ["a #! line has gained a CR", tool(SCRIPT), tool(CRLF_SCRIPT), "line of cli.js ends in a carriage return"],
  ["a new bin has one", {}, { bin: "./cli.js", files: { "cli.js": CRLF_SCRIPT } }, "line of cli.js"],
  [
    "so has one of directories.bin",
    {},
    { directories: { bin: "./bin" }, files: { "bin/a": CRLF_SCRIPT } },
    "line of bin/a",
  ],
])("the run stops when %s", (_, before, after, message) => {
  expect(inspect(before, after).stops).toEqual([expect.stringContaining(message)]);
});

test.each([
  [
    "main, though its types stay",
    { ...main("a.js", "a.d.ts"), types: "a.d.ts" },
    { types: "a.d.ts", files: ["a.d.ts"] },
    "lacks a main entry point",
  ],
  [
    "the code of an export, though its types stay",
    exported({ "./a": { types: "./a.d.mts", default: "./a.mjs" } }, "a.d.mts", "a.mjs"),
    exported({ "./a": { types: "./a.d.mts" } }, "a.d.mts"),
    "lacks the export ./a,",
  ],
  ["a licence", { files: ["LICENSE"] }, {}, "lacks LICENSE, which the previous release had"],
  ["one of two licences", { files: ["LICENSE-MIT", "COPYING"] }, { files: ["COPYING"] }, "lacks LICENSE-MIT,"],
  ["a licence and a README", { files: ["MIT-licence.txt", "Readme.md"] }, {}, "lacks MIT-licence.txt, Readme.md,"],
  [
    "two subpaths",
    exported({ ".": "./a.js", "./b": "./b.js", "./lib/*": "./lib/*.js" }, "a.js", "b.js", "lib/c.js"),
    exported("./a.js", "a.js", "b.js", "lib/c.js"),
    "lacks the exports ./b, ./lib/*,",
  ],
  [
    "a subpath that is now blocked",
    exported({ "./a": "./a.js", "./b": "./b.js" }, "a.js", "b.js"),
    exported({ "./*": "./*.js", "./b": null }, "a.js", "b.js"),
    "lacks the export ./b,",
  ],
  [
    "the main entry point",
    { ...main("a.js", "cli.js"), bin: { tool: "cli.js" } },
    tool(SCRIPT),
    "lacks a main entry point",
  ],
  ["a bin", { ...main("a.js", "cli.js"), bin: "cli.js" }, main("a.js", "cli.js"), "lacks the bin core,"],
  [
    "an executable bit",
    { files: ["run.sh"], executables: ["run.sh"] },
    { files: ["run.sh"] },
    "run.sh is no longer executable",
  ],
  [
    "a script's bit, where every file had one",
    { files: ["run", "a.txt"], executables: ["package.json", "run", "a.txt"] },
    { files: { run: SCRIPT, "a.txt": "" } },
    ": run is no longer executable",
  ],
  ["a changelog entry", changelog("## v1.0.0"), changelog("## v1.0.0"), "CHANGELOG.md does not name 1.0.1"],
  [
    "an entry in a history",
    changelog("1.0.0 / 2020", "History.md"),
    changelog("", "History.md"),
    "History.md does not",
  ],
  [
    "an entry, though similar versions are named",
    changelog("## 1.0.0"),
    changelog("1.0.10 11.0.1 1.0.1-rc.0 other@1.0.1 ^1.0.1 1x0y1"),
    "does not name 1.0.1",
  ],
])("it is a warning to lose %s", (_, before, after, message) => {
  expect(inspect(before, after)).toEqual({ stops: [], warnings: [expect.stringContaining(message)] });
});

test.each([
  ["the entry point moves", main("lib/a.js"), exported({ import: "./dist/a.mjs" }, "dist/a.mjs")],
  ["main gives way to index.js", main("lib/a.js"), { files: ["index.js"] }],
  ["there never was an entry point", { files: ["a.css"] }, { files: ["b.css"] }],
  ["it always was TypeScript", main("a.ts"), main("src/a.ts")],
  ["a condition leads to the source", main("a.js"), exported({ source: "./a.ts", default: "./a.js" }, "a.ts", "a.js")],
  ["types are read from the source", main("a.js"), { ...main("a.js", "a.ts"), types: "a.ts" }],
  [
    "a pattern takes over a subpath",
    exported({ "./a": "./a.js" }, "a.js"),
    exported({ "./*": "./lib/*.js" }, "lib/a.js"),
  ],
  ["a wider pattern takes over", exported({ "./lib/": "./lib/" }, "lib/a.js"), exported({ "./*": "./*" }, "lib/a.js")],
  [
    "exports go, and their files stay",
    exported({ ".": "./a.js", "./b": "./b.js" }, "a.js", "b.js"),
    main("a.js", "b.js"),
  ],
  [
    "a subpath goes that never worked",
    exported({ ".": "./a.js", "./b": "./b.js" }, "a.js"),
    exported("./a.js", "a.js"),
  ],
  ["a bin is written another way", { bin: "cli.js", files: ["cli.js"] }, { bin: { core: "./b.js" }, files: ["b.js"] }],
  ["a pointer always was one", { files: { fixture: POINTER } }, { files: { fixture: POINTER } }],
  ["a file quotes a pointer", {}, { files: { "a.md": `${POINTER}is a pointer.` } }],
  ["the #! line always had a CR", tool(CRLF_SCRIPT), tool(CRLF_SCRIPT, "moved.js")],
  ["only later lines have a CR", tool(SCRIPT), tool("#!/usr/bin/env node\nrun();\r\n")],
  ["documents are renamed", { files: ["LICENCE", "readme.markdown"] }, { files: ["LICENSE.md", "README.md"] }],
  ["code with such a name goes", { files: ["license.js", "docs/README.md"] }, {}],
  ["every file was executable", { files: ["a.js"], executables: ["package.json", "a.js"] }, { files: ["a.js"] }],
  ["the changelog has its entry", changelog("## 1.0.0"), changelog("## [v1.0.1](link) - 2020-01-01")],
  ["the entry has the package's name", changelog("## 1.0.0"), changelog("## @acme/core@1.0.1.")],
  ["the changelog was behind already", changelog("## 0.9.0"), changelog("## 0.9.0")],
])("nothing is said when %s", (_, before, after) => {
  expect(inspect(before, after)).toEqual({ stops: [], warnings: [] });
});

test("a changelog that is still to be written is not missed", () => {
  expect(inspect(changelog("## 1.0.0"), changelog("## 1.0.0"), { awaitsChangelog: true }).warnings).toEqual([]);
});

test.each([
  ["TypeScript sources", main("a.ts"), true, 0, 0],
  ["a CR", tool(CRLF_SCRIPT), true, 0, 1],
  ["a pointer", { files: { "a.png": POINTER } }, true, 1, 0],
  ["a pointer", { files: { "a.png": POINTER } }, false, 0, 1],
])("with nothing to compare, %s (%#) gives the right stops and warnings", (_, after, isFirst, ...counts) => {
  const { stops, warnings } = inspect(undefined, after, { isFirst });
  expect([stops.length, warnings.length]).toEqual(counts);
});

test.each([
  [{ files: ["a"], size: 1499 }, { newFiles: [] }],
  [{ files: ["a"], size: 501 }, { newFiles: [] }],
  [
    { files: ["a", "c", "b"], size: 1500 },
    { newFiles: ["b", "c"], previousSize: 1000 },
  ],
  [{ size: 500 }, { newFiles: [], goneFiles: ["a"], previousSize: 1000 }],
])("%j differs by %j", (after, differences) => {
  expect(differencesFrom(contents("1.0.0", { files: ["a"] }), contents("1.0.1", after))).toEqual(differences);
});

test.each([
  ["^1.0.2", "^1.0.2", false],
  ["^1.0.2", "1.0.2", false],
  ["^1.0.2", "*", false],
  ["^1.0.2", "^1.0.1", true],
  ["^1.0.2", "npm:other@^1.0.0", true],
  ["^0.9.0 || ^1.0.0", "^0.9.0", true],
])("where the plan has %s, a built manifest's %s is stale: %s", (range, packed, isStale) => {
  const moved = [{ field: "dependencies", key: "base", range, version: "1.0.2" }];
  expect(staleRangeProblems({ dependencies: { base: packed, left: "^0.1.0" } }, moved)).toHaveLength(Number(isStale));
});
