import { expect, test } from "vitest";
import { createFamily, propagate, repositoryState, useRegistry, useSandbox } from "../support/index.mjs";
import { release } from "../support/releases.mjs";

const registry = useRegistry();

const NO_INSTALL = { shellCommands: { install: "" } };

/** The dist-tags of a package, and the ranges of one of its versions. */
async function held(name, version) {
  const { dependencies, peerDependencies } = await registry.manifest(name, version);
  return { tags: await registry.tags(name), ...dependencies, ...peerDependencies };
}

test("a prerelease takes its dependent along, and both stay off latest", async () => {
  const sandbox = await useSandbox({ registry });
  await createFamily(sandbox, { core: "1.0.0", app: { dependencies: { core: "^1.0.0" } } }, { manager: "bun" });

  await release(sandbox, "core", "--bump", "preminor");

  expect(await registry.tags("core")).toEqual({ latest: "1.0.0", rc: "1.1.0-rc.0" });
  expect(await held("app", "1.0.1-rc.0")).toEqual({ tags: { latest: "1.0.0", rc: "1.0.1-rc.0" }, core: "^1.1.0-rc.0" });
});

test("--tag keeps a stable release of an older line off latest, in built-in and custom commands", async () => {
  const sandbox = await useSandbox({ registry });
  const config = { ...NO_INSTALL, packages: { app: { shellCommands: { publish: "bun publish" } } } };
  await createFamily(sandbox, { core: "1.0.0", app: { dependencies: { core: "^1.0.0" } } }, { manager: "bun", config });
  await registry.seed({ name: "core", version: "2.0.0" });

  await release(sandbox, "core", "--tag", "legacy");

  expect(await registry.tags("core")).toEqual({ latest: "2.0.0", legacy: "1.0.1" });
  expect(await registry.tags("app")).toEqual({ latest: "1.0.0", legacy: "1.0.1" });
});

test.each([
  [["--bump", "prepatch", "--tag", "latest"], 'must not become "latest"'],
  [["--tag", "v2"], "cannot be a dist-tag"],
  [["--tag", "1.x"], "cannot be a dist-tag"],
])("%j is refused before any change", async (flags, message) => {
  const sandbox = await useSandbox({ registry });
  await createFamily(sandbox, { core: "1.0.0" }, { git: false });

  const { code, stderr } = await propagate(sandbox, ["core", "--yes", ...flags]);

  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining(message) });
  expect(sandbox.readJson("core/package.json").version).toBe("1.0.0");
});

test("--bump current releases a version that was set by hand, and its dependents follow", async () => {
  const sandbox = await useSandbox({ registry });
  const members = { core: { version: "1.1.0", seed: false }, app: { dependencies: { core: "workspace:^1.0.0" } } };
  await createFamily(sandbox, { kit: { manager: "bun", lockfile: true, members } });

  await release(sandbox, "core", "--bump", "current");

  expect(await registry.versions("core")).toEqual(["1.1.0"]);
  expect(await held("app", "1.0.1")).toEqual({ tags: { latest: "1.0.1" }, core: "^1.1.0" });
  expect(repositoryState(sandbox, "kit").remoteTags).toEqual(["app@1.0.0", "app@1.0.1", "core@1.1.0"]);
});
