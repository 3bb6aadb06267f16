import { expect, test } from "vitest";
import { keepsOut } from "../../src/checks/overrides";
import { overridesOf } from "../../src/packages/overrides";
import { overridesIn } from "../../src/packages/package";
import { parseVersion } from "../../src/plan/version";
import { propagate } from "../support/index.mjs";
import { expectExit, PAIR, useCheapFamily } from "../support/runs.mjs";

test.each([
  ["npm", { overrides: { lib: { core: "1.0.0" } } }, ["core"]],
  ["npm", { overrides: { core: { ".": "1.0.0", other: "^1.0.0" } } }, ["core"]],
  ["npm", { overrides: { core: "$core" }, resolutions: { core: "1.0.0" } }, []],
  ["yarn", { resolutions: { "**/core": "1.0.0", "lib/@org/core": "npm:1.0.0" } }, ["core", "@org/core"]],
  ["yarn-berry", { resolutions: { "core@npm:^1.0.0": "1.0.0" } }, ["core"]],
  ["pnpm", { pnpm: { overrides: { "lib@1>core": "1.0.0", "core@>=1 <2": "1.0.0" } } }, ["core", "core"]],
  ["pnpm", { pnpm: { overrides: { "core@<1": "1.0.0", a: "workspace:*", b: "-", c: "catalog:" } } }, []],
  ["bun", { overrides: { core: "github:someone/core" } }, ["core"]],
])("under %s, %j keeps out 1.0.1 of %j", (manager, manifest, expected) => {
  const overrides = overridesOf(overridesIn(manifest, "./package.json"), manager);
  expect(overrides.filter((one) => keepsOut(one, parseVersion("1.0.1"))).map(({ key }) => key)).toEqual(expected);
});

test("an override that stays behind gets a notice, and one that moves with the range gets none", async () => {
  const family = {
    core: "1.0.0",
    app: { ...PAIR.app, overrides: { lib: { core: "1.0.0" } } },
    exact: { dependencies: { core: "1.0.0" }, overrides: { core: "1.0.0" } },
  };
  const result = await propagate(await useCheapFamily(family, { git: false }), ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout.match(/.* pins [^,]*/g)).toEqual([
    "./app/package.json pins core to 1.0.0 (overrides > lib > core)",
  ]);
});
