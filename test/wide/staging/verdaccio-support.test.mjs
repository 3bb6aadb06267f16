import { expect, onTestFinished, test } from "vitest";
import { createFamily, requireToolchain, useSandbox } from "../../support/index.mjs";
import { STAGING_VERDACCIO, startStagingVerdaccio } from "../../support/staging-verdaccio.mjs";

test("npm stages and approves a version on Verdaccio 9, with the sandbox's token", async () => {
  requireToolchain(STAGING_VERDACCIO);
  const registry = await startStagingVerdaccio();
  onTestFinished(registry.stop);
  const sandbox = await useSandbox({ registry, toolchain: { npm: 11 } });
  await createFamily(sandbox, { core: "1.0.0" }, { git: false });
  sandbox.write({ "core/package.json": { ...sandbox.readJson("core/package.json"), version: "1.0.1" } });
  const npm = (...args) => sandbox.exec("npm", args, { cwd: "core" });

  await npm("stage", "publish");
  const [item] = JSON.parse(await npm("stage", "list", "--json"));
  expect(item).toMatchObject({ packageName: "core", version: "1.0.1", actor: "tester" });
  expect(await registry.versions("core")).toEqual(["1.0.0"]);
  await npm("stage", "approve", item.id);

  expect(await registry.tags("core")).toEqual({ latest: "1.0.1" });
});
