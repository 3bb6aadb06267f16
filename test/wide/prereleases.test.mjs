import { expect, test } from "vitest";
import { createFamily, repositoryState, useRegistry, useSandbox } from "../support/index.mjs";
import { release } from "../support/releases.mjs";

const registry = useRegistry();

const NO_INSTALL = { shellCommands: { install: "" } };

/** The dist-tags of a package, and the ranges of one of its versions. */
async function held(name, version) {
  const { dependencies, peerDependencies } = await registry.manifest(name, version);
  return { tags: await registry.tags(name), ...dependencies, ...peerDependencies };
}

test("a family goes to a release candidate, to a second one and to the stable release", async () => {
  const sandbox = await useSandbox({ registry });
  const family = {
    core: "1.2.3",
    app: { manager: "npm", lockfile: true, dependencies: { core: "^1.2.3" } },
    plugin: { peerDependencies: { core: "^1.0.0" } },
    next: { version: "2.0.0-rc.3", seed: false, dependencies: { core: "^1.2.3" } },
  };
  await createFamily(sandbox, family, { manager: "bun" });
  await registry.seed({ name: "next", version: "1.0.0" });
  await registry.seed({ name: "next", version: "2.0.0-rc.3" }, { tag: "rc" });

  await release(sandbox, "core", "--bump", "preminor");
  expect(await registry.tags("core")).toEqual({ latest: "1.2.3", rc: "1.3.0-rc.0" });
  expect(await held("app", "1.0.1-rc.0")).toEqual({ tags: { latest: "1.0.0", rc: "1.0.1-rc.0" }, core: "^1.3.0-rc.0" });
  expect(await held("plugin", "1.0.1-rc.0")).toEqual({
    tags: { latest: "1.0.0", rc: "1.0.1-rc.0" },
    core: "^1.0.0 || ^1.3.0-rc.0",
  });
  expect(await held("next", "2.0.0-rc.4")).toEqual({
    tags: { latest: "1.0.0", rc: "2.0.0-rc.4" },
    core: "^1.3.0-rc.0",
  });

  await release(sandbox, "core");
  expect(await registry.tags("core")).toEqual({ latest: "1.2.3", rc: "1.3.0-rc.1" });
  expect(await held("app", "1.0.1-rc.1")).toEqual({ tags: { latest: "1.0.0", rc: "1.0.1-rc.1" }, core: "^1.3.0-rc.1" });
  expect(await registry.tags("plugin")).toEqual({ latest: "1.0.0", rc: "1.0.1-rc.0" });
  expect(await held("next", "2.0.0-rc.5")).toEqual({
    tags: { latest: "1.0.0", rc: "2.0.0-rc.5" },
    core: "^1.3.0-rc.1",
  });

  await release(sandbox, "core", "--bump", "minor");
  expect(await registry.tags("core")).toEqual({ latest: "1.3.0", rc: "1.3.0-rc.1" });
  expect(await held("app", "1.0.1")).toEqual({ tags: { latest: "1.0.1", rc: "1.0.1-rc.1" }, core: "^1.3.0" });
  expect(await held("plugin", "1.0.1")).toEqual({
    tags: { latest: "1.0.1", rc: "1.0.1-rc.0" },
    core: "^1.0.0 || ^1.3.0",
  });
  expect(await held("next", "2.0.0-rc.6")).toEqual({ tags: { latest: "1.0.0", rc: "2.0.0-rc.6" }, core: "^1.3.0" });
  expect(repositoryState(sandbox, "app").remoteTags).toEqual(["v1.0.0", "v1.0.1", "v1.0.1-rc.0", "v1.0.1-rc.1"]);
});

test("a prerelease's dist-tag reaches every built-in and custom publish of several origins", async () => {
  const sandbox = await useSandbox({ registry });
  const family = {
    a: { manager: "pnpm", publishConfig: { tag: "latest" } },
    b: { manager: "yarn1" },
    c: { manager: "yarn4", lockfile: true },
    d: { manager: "yarn1" },
    e: { manager: "bun" },
    f: { scripts: { ship: "npm publish" } },
  };
  const custom = { d: "yarn publish --non-interactive", e: "bun publish --tag stable", f: "npm run ship" };
  const packages = Object.fromEntries(
    Object.entries(custom).map(([name, publish]) => [name, { shellCommands: { publish } }]),
  );
  await createFamily(sandbox, family, { config: { ...NO_INSTALL, packages } });

  await release(sandbox, ...Object.keys(family), "--bump", "prepatch", "--preid", "beta");

  for (const name of Object.keys(family))
    expect(await registry.tags(name), name).toEqual({ latest: "1.0.0", beta: "1.0.1-beta.0" });
});
