// Which copies count as old, and which can move. The real managers are in test/wide/copies.
import { describe, expect, test } from "vitest";
import { brokenPeers, strayCopies } from "../../src/managers/copies/compare";
import { projectsInLockfile } from "../../src/managers/copies/look";
import { oldCopiesIn } from "../../src/managers/copies/old";
import { MANAGERS } from "../../src/managers/table";
import { overridesOf } from "../../src/packages/overrides";
import { overridesIn } from "../../src/packages/package";
import { describeOldCopies } from "../../src/text/old-copy";

const LIB = [{ name: "lib", version: "1.0.1" }];

/** Each row is `[from, specifier, to, more]`, breadth first. `app` is the project. */
function linksOf(rows) {
  const copies = new Map([["app", { id: ".", name: "app", version: "1.0.0", directory: "." }]]);
  const copyOf = (id) => {
    const [name, version = "1.0.0"] = id.split("@");
    if (!copies.has(id)) copies.set(id, { id, name, version });
    return copies.get(id);
  };
  return rows.map(([from, specifier, to, more]) => {
    return { from: copyOf(from), to: copyOf(to), key: copyOf(to).name, specifier, isPeer: false, ...more };
  });
}

function verdicts(rows, { manifest = {}, patched = [], releases = LIB } = {}) {
  const overrides = overridesOf(overridesIn(manifest, "package.json"), "bun");
  return oldCopiesIn({ links: linksOf(rows), overrides, patched }, releases).map(
    ({ link, path, heldBy }) => `${path.map(({ name }) => name).join(">")}>${link.key}: ${heldBy ?? "moves"}`,
  );
}

const through = (specifier, to = "lib", more = {}) => [
  ["app", "*", "plugin"],
  ["plugin", specifier, to, more],
];

describe("one copy", () => {
  test.each([
    ["^1.0.0", "lib@1.0.0", "moves"],
    ["1 - 3", "lib@1.0.0", "moves"],
    ["", "lib@1.0.0", "moves"],
    ["npm:^1.0.0", "lib@1.0.0", "moves"],
    ["npm:1 - 3", "lib@1.0.0", "moves"],
    ["npm:0 || 1", "lib@1.0.0", "moves"],
    ["npm:v1", "lib@1.0.0", "moves"],
    [">=1.0.0beta", "lib@1.0.0", "moves"],
    ["npm:x", "lib@1.0.0", "moves"],
    ["npm:", "lib@1.0.0", "moves"],
    ["npm:lib@", "lib@1.0.0", "moves"],
    ["npm:lib@~1.0.0", "lib@1.0.0", "moves"],
    ["^1.0.1-0", "lib@1.0.1-rc.0", "moves"],
    ["1.0.0", "lib@1.0.0", "range"],
    ["^0.9.0", "lib@0.9.0", "range"],
    ["latest", "lib@1.0.0", "range"],
    ["npm:latest", "lib@1.0.0", "range"],
    ["github:team/lib", "lib@1.0.0", "range"],
    ["patch:lib@npm%3A1.0.0#./lib.patch", "lib@1.0.0", "patch"],
    [undefined, "lib@1.0.0", "unknown"],
  ])("%s, locked as %s: %s", (specifier, copy, verdict) => {
    expect(verdicts(through(specifier, copy))).toEqual([`app>plugin>lib: ${verdict}`]);
  });

  test.each(["lib@1.0.1", "lib@1.1.0", "lib@file:lib", "library@1.0.0"])("%s is not old", (copy) => {
    expect(verdicts(through("*", copy))).toEqual([]);
  });

  test("a stable range does not admit a prerelease", () => {
    const releases = [{ name: "lib", version: "1.0.1-rc.0" }];
    expect(verdicts(through("^1.0.0"), { releases })).toEqual(["app>plugin>lib: range"]);
  });

  test.each([
    [{ overrides: { lib: "1.0.0" } }, "override"],
    [{ overrides: { lib: { ".": "1.0.0" } } }, "override"],
    [{ overrides: { plugin: { lib: "1.0.0" } } }, "override"],
    [{ resolutions: { "plugin/**/lib": "1.0.0" } }, "override"],
    [{ resolutions: { "lib@^1.0.0": "1.0.0" } }, "override"],
    [{ overrides: { other: { lib: "1.0.0" } } }, "moves"],
    [{ resolutions: { "other>lib": "1.0.0" } }, "moves"],
    [{ overrides: { lib: "^1.0.0" } }, "moves"],
    [{ overrides: { "lib@<1": "0.9.0" } }, "moves"],
    [{ overrides: { lib: "$lib" } }, "moves"],
  ])("under %j: %s", (manifest, verdict) => {
    expect(verdicts(through("^1.0.0"), { manifest })).toEqual([`app>plugin>lib: ${verdict}`]);
  });

  test("a patched or bundled copy stays", () => {
    expect(verdicts(through("*"), { patched: ["lib@1.0.0"] })).toEqual(["app>plugin>lib: patch"]);
    expect(verdicts(through("*", "lib", { isBundled: true }))).toEqual(["app>plugin>lib: bundle"]);
  });
});

describe("copies that depend on each other", () => {
  const releases = [...LIB, { name: "plugin", version: "1.0.1" }];

  test("a pin counts only while the package that has it stays", () => {
    expect(verdicts(through("1.0.0"), { releases })).toEqual(["app>plugin: moves"]);
    const held = [["app", "1.0.0", "plugin"], through("1.0.0")[1]];
    expect(verdicts(held, { releases })).toEqual(["app>plugin: range", "app>plugin>lib: range"]);
  });

  test("a pinned peer holds the copy of the package that provides it", () => {
    const rows = [["app", "1 - 3", "lib"], ...through("1.0.0", "lib", { isPeer: true })];
    expect(verdicts(rows)).toEqual(["app>plugin>lib: range"]);
  });

  test("a peer does not move away from a copy that stays", () => {
    const rows = [["app", "1.0.0", "lib"], ...through("^1.0.0", "lib", { isPeer: true })];
    expect(verdicts(rows)).toEqual(["app>lib: range"]);
  });
});

describe("after a move", () => {
  const before = linksOf([
    ["app", "*", "lib"],
    ["app", "*", "other"],
    ["app", "*", "shared"],
  ]);

  test("only what the new version needs may have changed", () => {
    const after = linksOf([
      ["app", "*", "lib@1.0.1"],
      ["app", "*", "other@1.1.0"],
      ["app", "*", "shared@1.1.0"],
      ["lib@1.0.1", "^1.1.0", "shared@1.1.0"],
    ]);
    expect(strayCopies(before, after, LIB).map(({ id }) => id)).toEqual(["other@1.1.0"]);
  });

  test("a peer outside its range is found, unless it was so before", () => {
    const after = linksOf([["other", "1.0.0", "lib@1.0.1", { isPeer: true }]]);
    expect(brokenPeers(before, after)).toEqual(after);
    expect(brokenPeers(after, after)).toEqual([]);
  });
});

describe("npm's lockfile", () => {
  const { lockFormat } = MANAGERS.npm.install;
  const projects = new Map([[".", { name: "app" }]]);
  const entry = (version, dependencies, more) => ({ version, dependencies, ...more });

  function relinked(packages) {
    const text = JSON.stringify({ lockfileVersion: 3, packages }, null, "\t").replaceAll("\n", "\r\n");
    const tree = { links: lockFormat.read(text, projects), overrides: [], patched: [] };
    const result = lockFormat.relink(
      text,
      oldCopiesIn(tree, LIB).filter(({ heldBy }) => !heldBy),
    );
    expect(result).toMatch(/^\{\r\n\t"/);
    return lockFormat.read(result, projects).map(({ from, to }) => `${from.name} ${to.name}@${to.version}`);
  }

  test("a copy that takes another's place keeps its own dependencies", () => {
    const links = relinked({
      "": { dependencies: { lib: "*", dep: "1", fresh: "*", pinner: "*" } },
      "node_modules/dep": entry("1.0.0"),
      "node_modules/lib": entry("1.0.0", { dep: "1" }),
      "node_modules/pinner": entry("1.0.0", { lib: "1.0.0" }),
      "node_modules/fresh": entry("1.0.0", { lib: "1.0.1" }),
      "node_modules/fresh/node_modules/lib": entry("1.0.1", { dep: "2" }),
      "node_modules/fresh/node_modules/dep": entry("2.0.0"),
    });
    expect(links).toEqual([
      ...["app lib@1.0.1", "app dep@1.0.0", "app fresh@1.0.0", "app pinner@1.0.0", "lib dep@2.0.0"],
      ...["fresh lib@1.0.1", "pinner lib@1.0.0", "lib dep@2.0.0", "lib dep@1.0.0"],
    ]);
  });

  test("where the root pins the old version, the new one is nested, and a bundled one is left alone", () => {
    const links = relinked({
      "": { dependencies: { lib: "1.0.0", alias: "npm:lib@1.0.1", plugin: "*", packer: "*" } },
      "node_modules/lib": entry("1.0.0"),
      "node_modules/alias": entry("1.0.1", undefined, { name: "lib" }),
      "node_modules/plugin": entry("1.0.0", { lib: "*" }),
      "node_modules/packer": entry("1.0.0", { lib: "*" }, { bundleDependencies: ["lib"] }),
      "node_modules/packer/node_modules/lib": entry("1.0.0", undefined, { inBundle: true }),
    });
    expect(links.filter((link) => link.includes(" lib"))).toEqual([
      "app lib@1.0.0",
      "app lib@1.0.1",
      "plugin lib@1.0.1",
      "packer lib@1.0.0",
    ]);
  });
});

test("those who hold a copy in the same way share a sentence, which shows the way to the first", () => {
  const copy = { directory: "./app", name: "lib", version: "1.0.0", wanted: "1.0.1", range: "1.0.0", heldBy: "range" };
  const copies = [
    { ...copy, path: ["app", "tool", "plugin"] },
    { ...copy, path: ["app", "theme"] },
    { ...copy, path: ["app", "packer"], heldBy: "bundle" },
  ];
  expect(describeOldCopies(copies)).toEqual([
    "app still installs lib 1.0.0, as plugin, theme ask for 1.0.0 (app > tool > plugin).",
    "app still installs lib 1.0.0, as packer brings that version along.",
  ]);
});

const BOTH = [".", "packages/a"];
const berryEntry = (key, resolution) => `"${key}":\n  resolution: "${resolution}"\n`;

test.each([
  ["package-lock.json", '{ "packages": { "": {}, "packages/a": {}, "packages/a/node_modules/lib": {} } }', BOTH],
  ["package-lock.json", '{ "lockfileVersion": 1, "dependencies": {} }', undefined],
  ["pnpm-lock.yaml", "lockfileVersion: '6.0'\nimporters:\n  .: {}\n  packages/a: {}\n", BOTH],
  ["pnpm-lock.yaml", "importers: [", undefined],
  ["bun.lock", '{ "workspaces": { "": {}, "packages/a": {}, }, }', BOTH],
  ["bun.lockb", "#!/usr/bin/env bun\nbun-lockfile-format-v0\n\0", undefined],
  ["yarn.lock", 'lib@^1.0.0:\n  version "1.0.0"\n', undefined],
  [
    "yarn.lock",
    [
      "__metadata:\n  version: 8\n",
      berryEntry("root@workspace:.", "root@workspace:."),
      berryEntry("@team/a@npm:^1.0.0, @team/a@workspace:packages/a", "@team/a@workspace:packages/a"),
      berryEntry("lib@npm:^1.0.0", "lib@npm:1.0.0"),
    ].join(""),
    BOTH,
  ],
])("a %s that reads %j locks the projects %j", (name, text, expected) => {
  expect(projectsInLockfile(name, text)).toEqual(expected);
});
