import { symlinkSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { loadProject } from "../../src/packages/project";
import { findPackage, matching } from "../../src/packages/references";
import { useSandbox } from "../support/index.mjs";
import { errorOf } from "../support/memory.mjs";

/** `packages` maps directories to manifest fields, or to a manifest's whole text. */
async function tree(packages, config = {}, files = {}) {
  const sandbox = await useSandbox();
  const manifests = Object.entries(packages).map(([directory, fields]) => [`${directory}/package.json`, fields]);
  sandbox.write({ ...(config ? { ".propagaterc": config } : {}), ...Object.fromEntries(manifests), ...files });
  const load = (cwd = ".") => loadProject(sandbox.path(cwd));
  return { sandbox, load, found: (cwd) => load(cwd).packages.map(({ directory }) => directory) };
}

describe("the scan", () => {
  const NESTED = {
    a: {},
    "a/test/fixture": "broken",
    "group/b": {},
    "group/deep/c": {},
    ".hidden": {},
    "node_modules/d": {},
  };

  test.each([
    [{}, ["./a"]],
    [{ depth: 2 }, ["./a", "./group/b"]],
    [{ depth: 9 }, ["./a", "./group/b", "./group/deep/c"]],
    [{ depth: 9, exclude: ["group/deep/**"] }, ["./a", "./group/b"]],
    [{ depth: 9, exclude: ["./group/", "a"] }, []],
    [{ directories: ["group/deep"] }, ["./a", "./group/deep/c"]],
    [{ directories: ["group/*", "."] }, ["./a", "./group/b", "./group/deep/c"]],
  ])("with %j finds %j", async (config, expected) => {
    expect((await tree(NESTED, config)).found()).toEqual(expected);
  });

  test("reaches directories beside the root, and warns of one that is missing", async () => {
    const { load, found } = await tree({ "root/a": {}, "sites/b": {} }, null, {
      "root/.propagaterc": { directories: ["../sites", "../gone"] },
    });
    expect(found("root/a")).toEqual(["../sites/b", "./a"]);
    expect(load("root").warnings).toEqual([expect.stringContaining("../gone")]);
  });

  test("follows links, and takes each real directory once, by its own name", async () => {
    const { sandbox, found } = await tree({ "root/real": {}, "elsewhere/b": {} }, null, {
      "root/.propagaterc": { depth: 50 },
    });
    const links = { alias: "real", outside: "../elsewhere", loop: ".", dangling: "nowhere", itself: "itself" };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, sandbox.path("root", name));
    expect(found("root")).toEqual(["./outside/b", "./real"]);
  });

  test.each([
    [{ w: { workspaces: ["packages/**", "!packages/skipped", "./tools/"] } }, {}],
    [{ w: { workspaces: { packages: ["packages/x", "packages/deep/*", "tools"] } } }, {}],
    [{ w: {} }, { "w/pnpm-workspace.yaml": "packages:\n  - packages/**\n  - tools\n  - '!**/skipped/**'\n" }],
  ])("enters a package through its workspace globs alone, at any depth: %j", async (root, files) => {
    const members = {
      "w/packages/x": {},
      "w/packages/deep/y": {},
      "w/packages/skipped": "broken",
      "w/tools": {},
      "w/other": {},
      "w/packages/x/node_modules/z": {},
    };
    const { load, found } = await tree({ ...root, ...members }, {}, files);
    expect(found()).toEqual(["./w", "./w/packages/deep/y", "./w/packages/x", "./w/tools"]);
    expect(new Set(load().packages.map(({ workspace }) => workspace.directory))).toEqual(new Set(["./w"]));
  });

  test("of a root that is a workspace finds it and its members", async () => {
    expect((await tree({ ".": { workspaces: ["packages/*"] }, "packages/a": {}, stray: {} })).found()).toEqual([
      ".",
      "./packages/a",
    ]);
  });

  test.each([
    [{ ".": { workspaces: { packages: ["x"], catalog: { a: "^1.0.0" } } } }, {}, "./package.json"],
    [
      { ".": { workspaces: ["x"], packageManager: "yarn@4.0.0" } },
      { ".yarnrc.yml": "catalog:\n  a: ^1.0.0\n" },
      "./.yarnrc.yml",
    ],
    [
      { ".": {} },
      { "pnpm-workspace.yaml": "packages: [x]\ncatalogs:\n  default:\n    a: ^1.0.0\n" },
      "./pnpm-workspace.yaml",
    ],
  ])("reads the catalog of %j", async (root, files, file) => {
    const { load } = await tree(root, {}, files);
    const { workspace } = load().packages.find(({ directory }) => directory === ".");
    expect(workspace.catalogs.get("default")).toMatchObject({ file, entries: { a: "^1.0.0" } });
  });

  test("without a configuration starts from the enclosing workspace, else the enclosing package's parent", async () => {
    const { found } = await tree({ w: { workspaces: ["p/*"] }, "w/p/a": {}, b: {}, "x/y/c": {} }, null, {
      "b/src/index.js": "",
    });
    expect(found("w/p/a")).toEqual([".", "./p/a"]);
    expect(found("b/src")).toEqual(["./b", "./w", "./w/p/a", "./x/y/c"]);
  });
});

describe("a manifest", () => {
  test.each([
    ['{\n  "name": "a",\n}', /^\.\/a\/package\.json:3:1: not valid JSON/],
    ['{ // why\n"name": "a" }', /:1:3: not valid JSON/],
    ["", /the file is empty/],
    [Buffer.from('{"author":"\x95\x5c"}', "latin1"), /not UTF-8/],
    ["[]", /does not hold a JSON object/],
    ['{"version":"1.0.0",\n "version":"2.0.0"}', /:2:2: "version" is written twice/],
    ['{"dependencies":{"b":"1","b" :"2"}}', /"dependencies.b" is written twice/],
    ['{"dependencies":["b"]}', /"dependencies" must be an object/],
    ['{"name":7}', /"name" must be a string/],
    ['{"workspaces":"packages/*"}', /"workspaces" must be a list/],
  ])("%j stops the scan, with the file and the cause", async (text, message) => {
    const error = errorOf((await tree({ a: text })).load);
    expect(error).toMatchObject({ code: "invalid-manifest", message: expect.stringMatching(message) });
    expect(error.message).toContain("./a/package.json");
  });

  test.each([
    '"dependencies":null',
    '"dependencies":[]',
    '"scripts":{"x":"1","x":"2"}',
    '"__proto__":{"private":true}',
    '"description":"say \\":"',
  ])("with %s is read", async (entry) => {
    expect((await tree({ a: `{"name":"a",${entry}}` })).load().packages).toMatchObject([{ name: "a", private: false }]);
  });
});

describe("a reference", () => {
  const FAMILY = { core: { name: "@scope/core" }, "x/ui": { name: "x-ui" }, "y/ui": { name: "y-ui" } };

  test("is a directory name, a path or a package name", async () => {
    const project = (await tree(FAMILY, { depth: 2 })).load("x");
    const meant = ["core", "core/", "./core", "../core", "@scope/core", "y/ui", "./ui", "y-ui"].map(
      (one) => findPackage(project, one).directory,
    );
    expect(meant).toEqual(["./core", "./core", "./core", "./core", "./core", "./y/ui", "./x/ui", "./y/ui"]);
  });

  test("that fits several is refused as an argument, and means all of them in the configuration", async () => {
    const project = (await tree(FAMILY, { depth: 2 })).load();
    expect(errorOf(() => findPackage(project, "ui")).code).toBe("ambiguous-package");
    expect(matching(project, "ui")).toHaveLength(2);
    expect(errorOf(() => findPackage(project, "coer")).hint).toBe('Did you mean "core"?');
  });
});
