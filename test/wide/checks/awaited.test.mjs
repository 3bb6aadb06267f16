import { expect, test } from "vitest";
import { propagate, useRegistry } from "../../support/index.mjs";
import { expectExit, PAIR } from "../../support/runs.mjs";
import { useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();

async function useUnpushedCore(family, config = { ignoredPublishes: ["core"] }) {
  const { sandbox } = await useShippingFamily(registry, family, { config: { pollTimeout: 1, ...config } });
  sandbox.git("core", "checkout", "--quiet", "-b", "fix");
  return sandbox;
}

test.each([{ ignoredPublishes: ["core"] }, { packages: { core: { shellCommands: { publish: "" } } } }])(
  "the checks say when a dependent will wait for a tag that is never pushed: %j",
  async (config) => {
    const sandbox = await useUnpushedCore(PAIR, config);
    const result = await propagate(sandbox, ["core", "--yes"]);
    expectExit(result, 1);
    expect(result.stdout).toMatch(/app will wait for core 1\.0\.1, .*branch fix has no upstream.*\[core\] save/s);
    await registry.seed({ name: "core", version: "1.0.1" });
    expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  },
);

test("they are silent when nothing waits", async () => {
  const sandbox = await useUnpushedCore({ core: "1.0.0" });
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout).not.toContain("will wait");
});

test("they are silent when the version is out already", async () => {
  const sandbox = await useUnpushedCore(PAIR);
  await registry.seed({ name: "core", version: "1.0.1" });
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout).not.toContain("will wait");
});
