import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { parse } from "jsonc-parser";
import { describe, expect, test } from "vitest";
import { readConfig } from "../../src/config/read";
import { COMMAND_STEPS, DEFAULTS } from "../../src/config/schema";
import { PropagateError } from "../../src/errors";
import { PROJECT } from "../support/files.mjs";
import { seeded } from "../support/fuzz.mjs";
import { FORMS } from "./forms.mjs";
import { useConfigRoot } from "./root.mjs";

const EXAMPLE = readFileSync(join(PROJECT, ".propagaterc.example"), "utf8");
const rootWith = useConfigRoot();
const read = (content) => readConfig(rootWith(content));
const reading = (values) => ({ config: { ...DEFAULTS, ...values }, warnings: [] });

function expectRefusal(content, cause) {
  const message = expect.stringMatching(new RegExp(`\\.propagaterc.*${cause.replace(/\W/g, "\\$&")}`));
  const hint = expect.stringMatching(/\w/);
  expect(() => read(content)).toThrow(expect.objectContaining({ code: "invalid-config", message, hint }));
}

test.each(["", "{}", "// Nothing yet.", '{ "$schema": "x" }'])("%j gives the defaults", (text) => {
  expect(read(text)).toEqual(reading({}));
});

test("the example shows every key, and reads without warnings", () => {
  const { version, ...values } = parse(EXAMPLE);
  expect(version).toBe("2.0");
  expect(Object.keys(values).sort()).toEqual(Object.keys(DEFAULTS).sort());
  expect(read(EXAMPLE)).toEqual({ config: values, warnings: [] });
});

describe("as people save it", () => {
  const text = '// Café\n{\n  /* ours */ "directories": ["../süd", "日本",],\n  "depth": 2, // deep\n}\n';

  test.each(Object.entries(FORMS))("a file with %s reads as a plain one", (_, save) => {
    expect(read(save(text))).toEqual(reading({ directories: ["../süd", "日本"], depth: 2 }));
  });

  test("a legacy code page is accepted in a comment, and refused in a value", () => {
    expect(read(Buffer.from('// "Café"\n{ "depth": 2 }', "latin1"))).toEqual(reading({ depth: 2 }));
    expectRefusal(Buffer.from('{\n"ignoredPublishes": ["café"] }', "latin1"), ':2: "café" is not valid UTF-8');
  });
});

describe("the files of propagate-cli", () => {
  const first = { git: 'git add .; git commit -m "Propagated."; git push', build: "make", publish: "npm publish" };
  const old = { gitCommands: first.git, buildCommands: first.build, publishCommands: first.publish };
  const v10 = { directories: ["../b"], shellCommands: first };
  const v13 = { ...v10, ignoredDependencies: ["a"] };
  const v17 = { ...v13, forcedDependencyRelations: [{ dependent: "b", dependency: "c" }] };
  const v19 = { ...v17, shellCommands: { ...first, install: "npm install" } };
  const v110 = { ...v19, ignoredBuilds: ["d"], ignoredPublishes: ["e"] };
  const v111 = { ...v110, shellCommands: { ...v19.shellCommands, poll: `npm view \${specifier} version` } };

  test.each([
    ["0.0", { options: {} }, {}],
    ["0.1", { options: { any: 1 }, directories: ["../b"] }, { directories: ["../b"] }],
    ["0.2", { directories: [] }],
    ["0.3", { directories: ["../b"], commands: old }, v10],
    ["0.3", { directories: ["../b"], terminalCommands: first }, v10],
    ["0.4", v10],
    ["1.0", v10],
    ["1.3", v13],
    ["1.7", v17],
    ["1.9", v19],
    ["1.10", v110],
    ["1.11", v111],
  ])("format %s is read, and not rewritten", (version, values, expected = values) => {
    const text = JSON.stringify({ version, ...values });
    const root = rootWith(text);
    expect(readConfig(root)).toEqual(reading(expected));
    expect(readFileSync(join(root, ".propagaterc"), "utf8")).toBe(text);
  });

  test("old commands of the wrong type are refused, not replaced by the built-in ones", () => {
    expectRefusal({ version: "0.3", terminalCommands: "make" }, "must be an object");
  });
});

test("a newer minor format is read, and a newer major one refused", () => {
  expect(read({ version: "2.7", depth: 2 })).toEqual(reading({ depth: 2 }));
  expectRefusal({ version: "3.0", depth: "any" }, "format version 3.0");
});

test.each(Object.keys(DEFAULTS))("null for %s is an error that names the key", (key) => {
  expectRefusal({ [key]: null }, `"${key}" must be`);
});

test.each([
  [{ version: "latest" }, '"version" must be a format number'],
  [{ version: ["2.0"] }, '"version" must be a format number'],
  [{ directories: "../b" }, '"directories" must be a list, but is "../b"'],
  [{ exclude: ["a", ""] }, '"exclude[1]" must be a string'],
  [{ depth: 0 }, '"depth" must be a whole number above 0, but is 0'],
  [{ depth: "3" }, 'but is "3"'],
  [{ concurrency: 1.5 }, '"concurrency" must be a whole number'],
  [{ pollTimeout: -1 }, '"pollTimeout" must be a number of seconds'],
  ['{ "pollTimeout": 1e999 }', "but is Infinity"],
  [{ gitTags: "false" }, '"gitTags" must be true or false'],
  [{ cascade: "never" }, "one of always, needed"],
  [{ shellCommands: { publish: false } }, '"shellCommands.publish" must be a command, or "" for none'],
  [{ shellCommands: { build: "a\0b" } }, '"shellCommands.build" must be a command'],
  [{ forcedDependencyRelations: [{ dependency: "a" }] }, '"forcedDependencyRelations[0].dependent" must be'],
  [{ lockstep: ["a", "b"] }, '"lockstep[0]" must be a list'],
  [{ tagFormat: "v%s" }, '"tagFormat" must be a tag with'],
  [{ tagFormat: `\${nmae}@\${version}` }, '"tagFormat" must be a tag with'],
  [{ commitMessage: " " }, '"commitMessage" must be a message'],
  [{ changelog: "false" }, '"changelog" must be true, false or a file'],
  [{ changelog: "../HISTORY.md" }, '"changelog" must be true, false or a file'],
  [{ packages: { docs: { changelog: 1 } } }, '"packages.docs.changelog" must be'],
  [{ strict: true, allowCycles: true }, "contradict"],
  ["[]", "does not hold a JSON object"],
  ['{\n  "depth": 2\n  "strict": true\n}', ":3:3: not valid JSON (comma expected)"],
  ['{ "depth": 2, "depth": 3 }', '"depth" is written twice'],
])("%j is refused with the cause", expectRefusal);

test.each([
  [{ ignoreDependencies: [] }, 'unknown key "ignoreDependencies". Did you mean "ignoredDependencies"?'],
  [{ shellCommands: { biuld: "x" } }, 'unknown key "shellCommands.biuld". Did you mean "build"?'],
  [{ packages: { a: { gittags: true } } }, 'unknown key "packages.a.gittags". Did you mean "gitTags"?'],
  [{ packages: { a: { concurrency: 1 } } }, 'unknown key "packages.a.concurrency".'],
  ['{ "__proto__": { "depth": 9 } }', 'unknown key "__proto__".'],
])("%j gets a warning", (content, warning) => {
  const { config, warnings } = read(content);
  expect(warnings.map((text) => text.split(".propagaterc: ")[1])).toEqual([warning]);
  expect(config.depth).toBe(1);
});

test("1 MB is read, and a byte more is refused", () => {
  expect(read("{}".padEnd(2 ** 20))).toEqual(reading({}));
  expectRefusal("{}".padEnd(2 ** 20 + 1), "larger than 1 MB");
});

test("100 levels are read, and any more are refused", () => {
  const nested = (levels) => `{ "$schema": ${"[".repeat(levels - 1)}${"]".repeat(levels - 1)}, }`;
  expect(read(nested(100))).toEqual(reading({}));
  for (const levels of [101, 400_000]) expectRefusal(nested(levels), "nested more than 100 deep");
  expectRefusal(`{ "a": ${"[},".repeat(200_000)}`, "not valid JSON");
});

test("any input gives a configuration or one of our errors", () => {
  const known = [...Object.keys(DEFAULTS), ...COMMAND_STEPS, "version", "commands", "terminalCommands", "options"];
  const key = fc.constantFrom(...known, "dependency", "__proto__", "toString");
  const value = fc.oneof(
    fc.constantFrom("0.3", "1.11"),
    fc.jsonValue({ maxDepth: 2 }),
    fc.object({ key, maxDepth: 2 }),
  );
  const token = fc.constantFrom(...'{}[],:"\\\n\0é\uFEFF', "/*", "*/", "//", "\\u", "1e999", "null", '"depth"');
  const damaged = fc
    .array(fc.tuple(fc.nat(EXAMPLE.length), fc.nat(40), token), { maxLength: 4 })
    .map((cuts) => cuts.reduce((text, [at, size, put]) => text.slice(0, at) + put + text.slice(at + size), EXAMPLE));
  const text = fc.oneof(
    damaged,
    fc.string({ unit: token }),
    fc.dictionary(key, value, { maxKeys: 3 }).map((values) => `/**/${JSON.stringify(values)}`),
    fc.dictionary(key, value, { maxKeys: 3 }).map((values) => JSON.stringify({ version: "0.3", ...values })),
  );
  const form = fc.constantFrom(...Object.values(FORMS), (plain) => Buffer.from(plain, "latin1"));
  const saved = fc.tuple(text, form).map(([plain, save]) => save(plain));

  const outcomeOf = (bytes) => {
    try {
      return Object.keys(read(bytes).config);
    } catch (error) {
      if (error instanceof PropagateError) return error.code;
      throw error;
    }
  };
  fc.assert(
    fc.property(fc.oneof({ arbitrary: saved, weight: 9 }, fc.uint8Array()), (bytes) => {
      expect(["invalid-config", Object.keys(DEFAULTS)]).toContainEqual(outcomeOf(bytes));
    }),
    seeded(1000),
  );
});
