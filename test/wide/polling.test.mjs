import { expect, test } from "vitest";
import { load, manage, repositoryState, startPropagate, useRegistry } from "../support/index.mjs";
import { expectExit, PAIR, usePublishedFamily } from "../support/runs.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes", "--no-checks"];

test("a package that CI publishes on its tag is waited for, and installed past a cached document", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, PAIR, {
    git: true,
    commands: { install: undefined },
    config: { ignoredPublishes: ["core"] },
  });
  proxy.cacheDocuments();
  await manage(sandbox, "npm", "install", "app");
  const run = startPropagate(sandbox, RELEASE, { env: { npm_config_prefer_offline: "true" } });
  await run.waitFor("waiting for core@1.0.1");
  expect(repositoryState(sandbox, "core").remoteTags).toContain("v1.0.1");
  expect(proxy.uploads()).toEqual([]);
  await registry.seed(sandbox.readJson("core/package.json"), { tree: { "index.js": 'exports.mark = "from CI";' } });

  expectExit(await run.exited, 0);
  expect((await load(sandbox, "app")).dependencies.core.mark).toBe("from CI");
  expect(proxy.accepted()).toEqual(["app@1.0.1"]);
});
