import { describe, expect, test } from "vitest";
import { replan } from "../../src/plan/replan";
import { fullPlanOf, inWorkspace, linesOf, planOf } from "../support/memory.mjs";

const uses = (dependencies, rest) => ({ dependencies, ...rest });

describe("a second version of a package", () => {
  const FAMILY = { color: "1.0.0", blend: uses({ color: "0 - 1" }), all: uses({ color: "^1.0.0", blend: "^1.0.0" }) };
  const splitsOf = (changes, options) =>
    planOf({ ...FAMILY, ...changes }, "color", { bump: "major", ...options }).warnings.filter((one) =>
      one.includes("two versions"),
    );

  test("is a warning that names the range which holds the old one", () => {
    expect(splitsOf({})).toEqual([
      "all would install two versions of color: 2.0.0, and an older one as blend asks for 0 - 1. Consider --migrate.",
    ]);
  });

  test("does not come about with --migrate, also once the plan is made again", () => {
    const plan = planOf(FAMILY, "color", { bump: "major", migrate: true });
    expect(linesOf(plan)).toEqual(["color 2.0.0", "blend 1.0.1: color 0 - 2", "all 1.0.1: color ^2.0.0, blend ^1.0.1"]);
    expect(plan.warnings).toEqual([]);
    const full = fullPlanOf(FAMILY, "color", { bump: "major", migrate: true });
    expect(replan(full, new Set(["./all"]), new Set())).toEqual(full.updates.slice(0, 2));
  });

  test.each([
    [
      "a pin in a package that is left out",
      { blend: uses({ color: "1.0.0" }) },
      { bump: "patch", ignored: ["blend"] },
      /^all .* 1\.0\.1, .* blend asks for 1\.0\.0\.$/,
    ],
    ["a prerelease", {}, { bump: "prepatch" }, /^all .* blend asks for 0 - 1\.$/],
    ["an alias", { blend: uses({ hue: "npm:color@<2" }) }, {}, /^all .* blend asks for npm:color@<2\./],
    ["an optional dependency", { blend: { optionalDependencies: { color: "<2" } } }, {}, /^all /],
    ["a package further down", { blend: uses({ mix: "1" }), mix: uses({ color: "<2" }) }, {}, /^all .* mix asks/],
    ["a package further up", { site: uses({ all: "^1.0.0" }) }, {}, /^all, site would/],
    [
      "the dependent's own range",
      { blend: uses({ color: "^1.0.0" }), all: uses({ color: "<2", blend: "1" }) },
      {},
      /^all .* all asks for <2/,
    ],
    ["a package that the plan leaves alone", { all: uses({ color: "*", blend: "1" }) }, {}, /^all /],
    [
      "the present version of a released package",
      { blend: uses({ color: "^1.0.0" }), all: uses({ color: "^1.0.0", blend: "<=1.0.0" }) },
      {},
      /^all .* blend 1\.0\.0 asks for \^1\.0\.0\.$/,
    ],
    [
      "an older line that two ranges share",
      { color: "3.0.0", blend: uses({ color: "~1.2.0" }) },
      { bump: "none", catchUp: true, ignored: ["blend"] },
      /^all .* 3\.0\.0, .* blend asks/,
    ],
    [
      "an older line that only one leaves",
      { color: "3.0.0", blend: uses({ color: "^1.0.0" }) },
      { bump: "none", catchUp: true, ignored: ["blend"] },
      /^all .* 3\.0\.0, .* blend asks/,
    ],
  ])("is found through %s", (_, changes, options, expected) => {
    expect(splitsOf(changes, options)).toEqual([expect.stringMatching(expected)]);
  });

  test.each([
    ["the range admits the new version", {}, { bump: "minor" }],
    ["there are two already", { blend: uses({ color: "^0.9.0" }) }, {}],
    [
      "there are two already, and would be three",
      { old: uses({ color: "^0.9.0" }), all: uses({ ...FAMILY.all.dependencies, old: "1" }) },
      {},
    ],
    [
      "there are two already, and neither is the present one",
      { color: "4.0.0-beta.5", all: uses({ v3: "npm:color@^3", v4: "npm:color@4.0.0-beta.1" }) },
      { bump: "prerelease" },
    ],
    [
      "two older lines come through different packages",
      { color: "3.0.0", blend: uses({ color: "^2.0.0" }) },
      { bump: "none", catchUp: true, ignored: ["blend"] },
    ],
    ["the dependent only gets the old one", { all: uses({ blend: "^1.0.0" }) }, {}],
    ["the old one is for development", { blend: { devDependencies: { color: "0 - 1" } } }, {}],
    ["the dependent is left out", { all: uses({ color: "*", blend: "1" }) }, { ignored: ["all"] }],
    ["the version is out already", {}, { bump: "none" }],
  ])("is no warning where %s", (_, changes, options) => {
    expect(splitsOf(changes, options)).toEqual([]);
  });
});

describe("a linked range", () => {
  const warningsOf = (range, options, workspace) =>
    planOf(
      inWorkspace({ core: {}, app: uses({ core: range }), cli: { devDependencies: { core: range } } }, workspace),
      "core",
      options,
    ).warnings.filter((one) => one.includes("link"));

  test.each([
    ["*", { bump: "prepatch" }, 'app, cli may no longer link to core, as the range "*" excludes 1.0.1-rc.0.'],
    ["^1", { bump: "prepatch" }, 'app, cli will no longer link to core, as the range "^1" excludes 1.0.1-rc.0.'],
    [
      "workspace:<2",
      { bump: "major" },
      'app, cli will no longer link to core, as the range "workspace:<2" excludes 2.0.0.',
    ],
    ["1.0.0", { ignored: ["app"] }, 'app (left out) will no longer link to core, as the range "1.0.0" excludes 1.0.1.'],
  ])("%j with %j is a warning", (range, options, expected) => {
    expect(warningsOf(range, options)).toEqual([expected]);
  });

  test.each([
    ["*", { bump: "major" }, {}],
    ["workspace:*", { bump: "prepatch" }, {}],
    ["^1.0.0", { bump: "prepatch" }, {}],
    ["0 - 1", { bump: "major", migrate: true }, {}],
    ["^0.9.0", { bump: "major" }, {}],
    ["*", { bump: "prepatch" }, { linksRanges: false }],
  ])("%j with %j in a workspace with %j is none", (range, options, workspace) => {
    expect(warningsOf(range, options, workspace)).toEqual([]);
  });
});
