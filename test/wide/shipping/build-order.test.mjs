// A member that bundles a sibling must get that sibling's new build, and never the one left on disk.
import { expect, test } from "vitest";
import { propagate, useRegistry } from "../../support/index.mjs";
import { release } from "../../support/releases.mjs";
import { expectExit } from "../../support/runs.mjs";
import { BUILD, built, publishedFiles, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();

const bundling = (sibling) => `mkdir -p dist && cp ../${sibling}/dist/index.js dist/index.js`;
const bundleOf = async (name) => (await publishedFiles(registry, name))["dist/index.js"];
const app = (fields, sibling = "core") => built({ scripts: { build: bundling(sibling) }, ...fields });
const ON_CORE = { dependencies: { core: "^1.0.0" } };

async function useFixedWorkspace(workspace, config) {
  const kit = { tree: { ".gitignore": "node_modules/\ndist/\n" }, ...workspace };
  const { sandbox } = await useShippingFamily(registry, { kit }, { lockfile: true, config });
  for (const name of Object.keys(kit.members)) sandbox.write({ [`kit/packages/${name}/dist/index.js`]: "original" });
  sandbox.write({ "kit/packages/core/src/index.js": "fixed" });
  return sandbox;
}

test.each([
  ["stepwise", "devDependencies", "workspace:*"],
  ["build-first", "devDependencies", "*"],
  ["together", "peerDependencies", "^1.0.0"],
])("%s builds a sibling in %s first", async (strategy, field, range) => {
  const members = { app: app({ [field]: { core: range } }), core: built() };
  const sandbox = await useFixedWorkspace({ members }, { strategy });
  await release(sandbox, "app", "core");
  expect(await bundleOf("app")).toBe("fixed");
});

test("a sibling that is reached through a member outside the plan is built first", async () => {
  const glue = { private: true, devDependencies: { core: "workspace:*" } };
  const members = { app: app({ devDependencies: { glue: "workspace:*" } }), core: built(), glue };
  const sandbox = await useFixedWorkspace({ members });
  await release(sandbox, "app", "core");
  expect(await bundleOf("app")).toBe("fixed");
});

test.each(["stepwise", "build-first"])(
  "%s keeps the order when it builds again past a version script",
  async (strategy) => {
    const members = {
      app: app({ ...ON_CORE, scripts: { version: "true", build: bundling("core") } }),
      core: built({ scripts: { build: `sleep 1 && ${BUILD}` } }),
    };
    const shellCommands = { test: "grep -q fixed ../core/src/index.js" };
    const sandbox = await useFixedWorkspace({ members }, { strategy, shellCommands });
    sandbox.write({ "kit/packages/core/src/index.js": "broken" });
    expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
    sandbox.write({ "kit/packages/core/src/index.js": "fixed" });
    await release(sandbox, "resume");
    expect(await bundleOf("app")).toBe("fixed");
  },
);

test("a dev range that closes a cycle gives way to the runtime range", async () => {
  const members = { app: app(ON_CORE), core: built({ devDependencies: { app: "workspace:*" } }) };
  const sandbox = await useFixedWorkspace({ members });
  await release(sandbox, "core");
  expect(await bundleOf("app")).toBe("fixed");
});

test.each(["stepwise", "build-first"])("%s packs in that order where prepack builds", async (strategy) => {
  const byPrepack = (prepack, fields) => built({ scripts: { build: undefined, prepack }, ...fields });
  const members = {
    app: byPrepack(bundling("core"), { devDependencies: { core: "workspace:*" } }),
    core: byPrepack(BUILD),
  };
  const sandbox = await useFixedWorkspace({ members }, { strategy });
  await release(sandbox, "app", "core");
  expect(await bundleOf("app")).toBe("fixed");
});

test.each([
  ["devDependencies", 1],
  ["dependencies", 2],
])("the root builds a member before its user, though the root has that user in %s", async (field, builds) => {
  const sandbox = await useFixedWorkspace({
    [field]: { app: "^1.0.0" },
    scripts: { build: `printf x >> "$HOME/root-builds" && cd packages/core && ${BUILD}` },
    members: { app: app(ON_CORE), core: built({ scripts: { build: undefined } }) },
  });
  await release(sandbox, "core");
  expect(await bundleOf("app")).toBe("fixed");
  expect(sandbox.read(`${sandbox.home}/root-builds`)).toHaveLength(builds);
});

test.each([
  ["npm", "stepwise"],
  ["npm", "build-first"],
  ["bun", "together"],
])("with %s and %s, a member's plain range on the root package waits for its publish", async (manager, strategy) => {
  const docs = { name: "docs", version: "1.0.0", private: true, ...ON_CORE };
  const core = { workspaces: ["docs"], tree: { "docs/package.json": docs } };
  const config = { strategy, pollTimeout: 20 };
  const { sandbox } = await useShippingFamily(registry, { core }, { manager, lockfile: true, config });
  await release(sandbox, "core");
  expect(await registry.tags("core")).toEqual({ latest: "1.0.1" });
  expect(JSON.parse(sandbox.git("core", "show", "origin/main:docs/package.json")).dependencies.core).toBe("^1.0.1");
});
