import { describe, expect, test } from "vitest";
import { loadClone } from "../../support/building-first.mjs";
import { lockedVersions, release, seedOutside, useApp } from "../../support/copies.mjs";
import { changeCode, createFamily, load, MANAGERS, propagate, useRegistry, useSandbox } from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";

const registry = useRegistry();

const ALL = Object.keys(MANAGERS);

const pluginsLib = ({ dependencies }) => dependencies.plugin.dependencies.lib.version;

test.each(ALL)("%s moves a copy in a node_modules that has no lockfile", async (manager) => {
  const sandbox = await useApp(registry, { app: { manager } });
  sandbox.git("app", "rm", "--quiet", MANAGERS[manager].lockfile);
  sandbox.git("app", "commit", "--quiet", "--message=Lock nothing");

  await release(sandbox);

  expect(pluginsLib(await load(sandbox, "app"))).toBe("1.0.1");
  expect(sandbox.exists(`app/${MANAGERS[manager].lockfile}`)).toBe(false);
});

test.each(ALL)("%s gives a peer the version that its dependent has moved to", async (manager) => {
  const plugin = { peerDependencies: { lib: "^1.0.0" } };
  const sandbox = await useApp(registry, { plugin, app: { manager, dependencies: { lib: "1 - 3" } } });

  await release(sandbox);

  expect(lockedVersions(sandbox, "app", manager, "lib")).toEqual(["1.0.1"]);
  expect((await loadClone(sandbox, "app", manager)).dependencies.lib.mark).toBe("fixed");
});

test.each(["npm", "pnpm", "bun"])("%s moves a peer that it has installed by itself", async (manager) => {
  const sandbox = await useApp(registry, { plugin: { peerDependencies: { lib: "^1.0.0" } }, app: { manager } });

  await release(sandbox);

  expect(lockedVersions(sandbox, "app", manager, "lib")).toEqual(["1.0.1"]);
});

test.each(["pnpm", "yarn4", "bun"])("%s moves a copy that a catalog's range admits", async (manager) => {
  const members = { site: { private: true, dependencies: { lib: "catalog:" } } };
  const sandbox = await useApp(registry, { app: { manager, members, catalog: { lib: "1 - 3" } } });

  await release(sandbox);

  expect(lockedVersions(sandbox, "app", manager, "lib")).toEqual(["1.0.1"]);
  const site = await loadClone(sandbox, "app", manager, { specifier: "./packages/site" });
  expect(site.dependencies.lib.mark).toBe("fixed");
});

test("a nested copy that Bun no longer locks, but leaves installed, is removed", async () => {
  const manager = "bun";
  const sandbox = await useApp(registry, {
    range: ">=1.0.0 <1.0.1 || 1.0.2",
    app: { manager, dependencies: { lib: "^1.0.0" } },
  });
  await release(sandbox);
  changeCode(sandbox, "lib", "fixed again");

  await release(sandbox);

  expect(pluginsLib(await load(sandbox, "app"))).toBe("1.0.2");
  expect(lockedVersions(sandbox, "app", manager, "lib")).toEqual(["1.0.2"]);
});

test.each(ALL)(
  "%s moves a copy by the range of its override, and not by the one that is asked for",
  async (manager) => {
    const field = manager === "npm" || manager === "bun" ? "overrides" : "resolutions";
    const sandbox = await useApp(registry, { range: "1.0.0", app: { manager, [field]: { lib: "^1.0.0" } } });

    await release(sandbox);

    expect(lockedVersions(sandbox, "app", manager, "lib")).toEqual(["1.0.1"]);
  },
);

test("npm still marks a moved copy as one for development only, and drops what only the old one needed", async () => {
  const sandbox = await useSandbox({ registry });
  await seedOutside(registry, { name: "plugin", version: "1.0.0", dependencies: { lib: "^1.0.0" } });
  await seedOutside(registry, { name: "dropped", version: "1.0.0" });
  await createFamily(sandbox, {
    lib: { manager: "bun", dependencies: { dropped: "^1.0.0" } },
    mid: { manager: "bun", devDependencies: { lib: "^1.0.0" } },
    app: { lockfile: true, dependencies: { mid: "^1.0.0" }, devDependencies: { plugin: "^1.0.0" } },
  });
  sandbox.write({ "lib/package.json": { name: "lib", version: "1.0.0" } });

  await release(sandbox);

  const { packages } = sandbox.readJson("app/package-lock.json");
  expect(Object.keys(packages)).toEqual(["", "node_modules/lib", "node_modules/mid", "node_modules/plugin"]);
  expect(packages["node_modules/lib"]).toMatchObject({ version: "1.0.1", dev: true });
});

test("an install script that fails on the old copy does not keep it there", async () => {
  const check = 'require("node:assert").equal(require("plugin").dependencies.lib, require("lib"));';
  const scripts = { prepare: "node check.js" };
  const sandbox = await useApp(registry, {
    range: "1 - 3",
    app: { manager: "yarn1", dependencies: { lib: "^1.0.0" }, scripts, tree: { "check.js": check } },
  });

  await release(sandbox);

  expect(lockedVersions(sandbox, "app", "yarn1", "lib")).toEqual(["1.0.1"]);
});

test("where nothing is left to move, the manager is started once", async () => {
  const sandbox = await useApp(registry, { app: { manager: "bun", dependencies: { lib: "^1.0.0" } } });

  const { output } = await release(sandbox);

  expect(output.match(/^\[app\] bun install v/gm)).toHaveLength(1);
  expect(lockedVersions(sandbox, "app", "bun", "lib")).toEqual(["1.0.1"]);
});

describe("two packages that pin a third as an optional peer", () => {
  const PINS = { peerDependencies: { shared: "1.0.0" }, peerDependenciesMeta: { shared: { optional: true } } };
  const right = { manager: "bun", ...PINS };
  const left = { ...right, dependencies: { right: "1.0.0" } };
  const dependencies = { shared: "1.0.0", left: "1.0.0", right: "1.0.0" };

  test.each([
    { strategy: "stepwise", isLocked: true },
    { strategy: "build-first", isLocked: true },
    { strategy: "stepwise", isLocked: false },
  ])("npm updates their app under $strategy, with a lockfile: $isLocked", async ({ strategy, isLocked }) => {
    const sandbox = await useSandbox({ registry });
    const tree = isLocked ? {} : { ".npmrc": "package-lock=false\n" };
    const app = { lockfile: true, private: true, dependencies, tree };
    await createFamily(sandbox, { shared: { manager: "bun" }, left, right, app }, { config: { strategy } });

    const result = await propagate(sandbox, ["shared", "--yes"]);
    expectExit(result, 0);

    expect(result.output).toContain("Trying without them.");
    const loaded = isLocked ? await loadClone(sandbox, "app", "npm") : await load(sandbox, "app");
    expect(Object.values(loaded.dependencies).map(({ version }) => version)).toEqual(["1.0.1", "1.0.1", "1.0.1"]);
  });

  test("a conflict that is real still fails, and the lockfile stays as it was", async () => {
    const sandbox = await useSandbox({ registry });
    await seedOutside(registry, { name: "stuck", version: "1.0.0", ...PINS });
    const app = { lockfile: true, private: true, dependencies: { ...dependencies, stuck: "1.0.0" } };
    await createFamily(sandbox, { shared: { manager: "bun" }, left, right, app });

    const result = await propagate(sandbox, ["shared", "--yes"]);

    expectExit(result, 1);
    expect(result.output).toContain("ERESOLVE");
    expect(sandbox.git("app", "status", "--porcelain")).toBe(" M package.json");
  });
});
