import { expect, test } from "vitest";
import { propagate, useRegistry } from "../../support/index.mjs";
import { expectExit, failsIn, mend } from "../../support/runs.mjs";
import { FAILING_HOOK, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const TOGETHER = { manager: "npm", config: { strategy: "together" } };
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];

async function expectKeptOffLatest(sandbox, result, cause) {
  expectExit(result, 1);
  expect(result.stderr).toContain(`would make core 1.0.1 latest, but ${cause} the dist-tag next.`);
  expect((await registry.tags("core")).latest).toBe("1.0.0");
  expectExit(await propagate(sandbox, [...RESUME, "--tag", "next"]), 0);
  expect(await registry.tags("core")).toEqual({ latest: "1.0.0", next: "1.0.1" });
}

test("together stops for a dist-tag that only the packed manifest has", async () => {
  const tree = {
    ".gitignore": "dist/\n",
    "dist/index.js": "",
    "dist/package.json": { name: "core", version: "1.0.1", publishConfig: { tag: "next" } },
  };
  const { sandbox } = await useShippingFamily(
    registry,
    { core: { publishConfig: { directory: "dist" }, tree } },
    TOGETHER,
  );
  await expectKeptOffLatest(sandbox, await propagate(sandbox, RELEASE), "the package.json in its tarball gives");
});

test("together stops for a dist-tag that is added before resume, and a new run heeds it", async () => {
  const { sandbox } = await useShippingFamily(registry, { core: { scripts: { build: failsIn("core") } } }, TOGETHER);
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  sandbox.write({ "core/package.json": { ...sandbox.readJson("core/package.json"), publishConfig: { tag: "next" } } });
  const result = await propagate(sandbox, RESUME);
  expectExit(result, 1);
  expect(result.stderr).toMatch(/its settings now give the dist-tag next\.\s+Abort the run and start it again/);
  expect(await registry.versions("core")).toEqual(["1.0.0"]);

  expectExit(await propagate(sandbox, ["abort", "--yes"]), 0);
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(await registry.tags("core")).toEqual({ latest: "1.0.0", next: "1.0.1" });
});

test("together stops for a dist-tag that is set after the upload", async () => {
  const { sandbox } = await useShippingFamily(registry, { core: {} }, TOGETHER);
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  sandbox.env.npm_config_tag = "next";
  await expectKeptOffLatest(sandbox, await propagate(sandbox, RESUME), "its settings now give");
});
