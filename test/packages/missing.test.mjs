import { mkdirSync } from "node:fs";
import { expect, test } from "vitest";
import { ignoredOrExcluded } from "../../src/api/exclusions";
import { loadProject } from "../../src/packages/project";
import { scanWouldReach } from "../../src/packages/reach";
import { unmatchedIn } from "../../src/packages/unmatched";
import { useSandbox } from "../support/index.mjs";

const listing = (...directories) => Object.fromEntries(directories.map((directory) => [directory, "a.git"]));

test("a directory with neither a repository nor a package is missing, unless the scan excludes it", async () => {
  const sandbox = await useSandbox();
  const repositories = listing("absent", "empty", "littered", "copied", "docs", "archive/old");
  sandbox.write({
    ".propagaterc": { repositories, exclude: ["archive"] },
    "littered/.DS_Store": "",
    "copied/package.json": {},
    "docs/.git/HEAD": "",
  });
  mkdirSync(sandbox.path("empty"));
  expect(loadProject(sandbox.root).warnings).toEqual([
    '"repositories" lists ./absent, ./empty, ./littered, which are not cloned. Run "propagate --pull".',
  ]);
});

test.each(["Core", "Core/", "./libs/Core", "libs\\Core"])(
  "%s names the missing clone, and is no typo",
  async (name) => {
    const sandbox = await useSandbox();
    const repositories = listing("libs/Core", "libs/Core/inner");
    sandbox.write({ ".propagaterc": { repositories }, "other/package.json": { name: "core" } });
    const project = loadProject(sandbox.root, [name]);
    expect([project.warnings, ignoredOrExcluded(project, [name]).size]).toEqual([[], 0]);
    expect(() => ignoredOrExcluded(project, ["Cor"])).toThrow('There is no package "Cor"');

    sandbox.write({ ".propagaterc": { repositories, ignoredDependencies: [name] } });
    const ignoring = loadProject(sandbox.root);
    expect([ignoring.warnings, unmatchedIn(ignoring)]).toEqual([[], []]);
  },
);

const WORKSPACE = { workspaces: ["packages/*"] };

test.each([
  ["a", {}, true],
  ["libs/a", {}, false],
  ["libs/a", { depth: 2 }, true],
  ["../a", { depth: 3 }, false],
  ["../a", { directories: [".."] }, true],
  ["../a", { directories: ["../a"] }, true],
  ["../a", { directories: ["../b"] }, false],
  ["../a", { directories: ["../*"] }, true],
  ["../../a", { directories: ["..", "../*"], depth: 3 }, false],
  ["../a", { directories: ["../a/packages/*"] }, true],
  ["../sites/a", { directories: ["..\\sites"] }, true],
  ["../sites/a/b", { directories: ["../sites"] }, false],
  ["lib/a", { depth: 3 }, false, { "lib/package.json": {} }],
  ["kit/packages/a", {}, true, { "kit/package.json": WORKSPACE }],
  ["packages/a", {}, true, { "package.json": WORKSPACE }],
  ["a", {}, false, { "package.json": WORKSPACE }],
])("whether the scan reaches %s under %j is %s, as it turns out to be", async (directory, config, reaches, tree) => {
  const sandbox = await useSandbox();
  const root = sandbox.path("in/family");
  sandbox.write({ ".propagaterc": config, ...tree }, root);
  const path = sandbox.path(root, directory);
  expect(scanWouldReach(loadProject(root), path)).toBe(reaches);

  sandbox.write({ "package.json": { name: "new" }, "packages/x/package.json": { name: "new" } }, path);
  expect(loadProject(root).packages.some(({ name }) => name === "new")).toBe(reaches);
});
