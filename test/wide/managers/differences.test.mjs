// What a manager does with a package's fields and files, against what the checks say of it.
import { expect, test } from "vitest";
import { propagate, useRegistry } from "../../support/index.mjs";
import { expectExit, JOURNAL, useCheapFamily, usePublishedFamily, versionOf } from "../../support/runs.mjs";

const registry = useRegistry();

test("a package that names its manager in devEngines alone is installed, built and packed by it", async () => {
  const devEngines = { packageManager: [{ name: "bun" }] };
  const family = { core: { packageManager: undefined, devEngines, scripts: { build: "echo $npm_config_user_agent" } } };
  const { sandbox, proxy } = await usePublishedFamily(registry, family, { commands: { install: undefined } });

  const result = await propagate(sandbox, ["core", "--yes"]);

  expectExit(result, 0);
  expect(result.output).toMatch(/bun\/\d/);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test.each([11, 12])("under npm %i, each shrinkwrap that no install updates is pointed out first", async (npm) => {
  const tree = { "npm-shrinkwrap.json": "{}" };
  const family = { lib: { tree }, other: { tree, manager: "bun" }, mono: { members: { member: { tree } } } };
  const sandbox = await useCheapFamily(family, { git: false, toolchain: { npm }, commands: { install: "echo ran" } });

  const result = await propagate(sandbox, ["lib", "other", "member", "--yes"]);

  expectExit(result, 0);
  const [before] = result.output.split("echo ran");
  const causes = [...before.matchAll(/(\w+)\/npm-shrinkwrap\.json will keep its old versions, as (\w+ \w+)/g)];
  expect(Object.fromEntries(causes.map(([, directory, cause]) => [directory, cause]))).toEqual({
    other: "Bun does",
    ...(npm === 12 ? { lib: "npm 12", member: "npm 12" } : { member: "npm updates" }),
  });
});

const RENAMED = { publishConfig: { name: "other" } };

test.each([
  [11, undefined],
  [12, "pnpm publish --no-git-checks"],
])("pnpm %i would apply publishConfig.name, so the run is refused before it writes", async (pnpm, publish) => {
  const options = { manager: "pnpm", toolchain: { pnpm }, commands: { publish } };
  const { sandbox } = await usePublishedFamily(registry, { core: RENAMED }, options);

  const result = await propagate(sandbox, ["core", "--yes"]);

  expectExit(result, 1);
  expect(result.output).toContain('pnpm would publish core as other, its "publishConfig.name"');
  expect(versionOf(sandbox, "core")).toBe("1.0.0");
  expect(sandbox.exists(JOURNAL)).toBe(false);
});

test("pnpm 10 ignores publishConfig.name, so the package is released", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, { core: RENAMED }, { manager: "pnpm" });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});
