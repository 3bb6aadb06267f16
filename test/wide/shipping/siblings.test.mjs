// A fresh clone has no build of the siblings that a release leaves alone.
import { expect, test } from "vitest";
import { propagate, repositoryState, useRegistry } from "../../support/index.mjs";
import { release } from "../../support/releases.mjs";
import { configure, expectExit, ledger } from "../../support/runs.mjs";
import { BUILD, built, publishedFiles, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();

const LINK = "workspace:*";
const NOTE = 'basename "$PWD" >> "$HOME/builds"';
const bundling = (sibling) => `mkdir -p dist && cp ../${sibling}/dist/index.js dist/index.js`;
const leaf = (fields) =>
  built({ scripts: { build: `${NOTE} && ${BUILD}` }, tree: { "src/index.js": "leaf" }, ...fields });
const bundler = (sibling, fields) => built({ scripts: { build: `${NOTE} && ${bundling(sibling)}` }, ...fields });
const bundleOf = async (name) => (await publishedFiles(registry, name))["dist/index.js"];
const PAIR = { app: bundler("core", { dependencies: { core: LINK } }), core: leaf() };

async function useClone(members, { config, ...workspace } = {}) {
  const kit = { tree: { ".gitignore": "node_modules/\ndist/\n" }, members, ...workspace };
  return (await useShippingFamily(registry, { kit }, { lockfile: true, config })).sandbox;
}

async function rehearseAndRelease(sandbox, ...args) {
  expectExit(await propagate(sandbox, [...args, "--rehearse"]), 0);
  sandbox.write({ builds: "" }, sandbox.home);
  await release(sandbox, ...args);
  return ledger(sandbox, "builds");
}

test.each(["stepwise", "build-first", "together"])("%s builds them in order, and releases none", async (strategy) => {
  const members = {
    app: bundler("glue", { devDependencies: { glue: LINK } }),
    glue: bundler("core", { private: true, dependencies: { core: LINK } }),
    core: leaf(),
    unrelated: leaf(),
  };
  const sandbox = await useClone(members, { config: { strategy } });

  expect(await rehearseAndRelease(sandbox, "app")).toEqual(["core", "glue", "app"]);

  expect(await bundleOf("app")).toBe("leaf");
  expect(await registry.versions("core")).toEqual(["1.0.0"]);
  expect(repositoryState(sandbox, "kit")).toMatchObject({ clean: true, pushed: true });
});

test("a sibling between two members of the plan is built between them", async () => {
  const members = {
    app: bundler("glue", { devDependencies: { glue: LINK } }),
    glue: bundler("core", { private: true, devDependencies: { core: LINK } }),
    core: leaf(),
  };
  expect(await rehearseAndRelease(await useClone(members), "app", "core")).toEqual(["core", "glue", "app"]);
});

test("a test helper that needs the member is built between its build and its test", async () => {
  const scripts = { build: `${NOTE} && ${BUILD}`, test: "grep -q leaf ../helper/dist/index.js" };
  const members = {
    core: leaf({ scripts, devDependencies: { helper: LINK } }),
    helper: bundler("core", { private: true, peerDependencies: { core: "*" } }),
  };
  const sandbox = await useClone(members, { config: { runTests: true } });
  expect(await rehearseAndRelease(sandbox, "core")).toEqual(["core", "helper"]);
});

test("a sibling with a dev range back on the member is built first", async () => {
  const sandbox = await useClone({ ...PAIR, core: leaf({ devDependencies: { app: LINK } }) });
  expect(await rehearseAndRelease(sandbox, "app")).toEqual(["core", "app"]);
});

test("a tool that the root provides is built, also for a packing script", async () => {
  const members = { app: built({ scripts: { build: undefined, prepack: bundling("tool") } }), tool: leaf() };
  const sandbox = await useClone(members, { devDependencies: { tool: LINK } });
  expect(await rehearseAndRelease(sandbox, "app")).toEqual(["tool"]);
  expect(await bundleOf("app")).toBe("leaf");
});

test("the root builds a sibling that has no build, while that lacks its entry point", async () => {
  const scripts = { build: `cd packages/core && ${NOTE} && ${BUILD}` };
  const sandbox = await useClone({ ...PAIR, core: leaf({ scripts: { build: undefined } }) }, { scripts });
  expect(await rehearseAndRelease(sandbox, "app")).toEqual(["core", "app"]);

  await release(sandbox, "app");
  expect(ledger(sandbox, "builds")).toEqual(["core", "app", "app"]);
});

test("an old build is replaced, and uncommitted work in it is pointed out and stays uncommitted", async () => {
  const sandbox = await useClone(PAIR);
  sandbox.write({ "dist/index.js": "old", "src/index.js": "edited" }, "kit/packages/core");

  const result = await propagate(sandbox, ["app", "--yes"]);

  expectExit(result, 0);
  expect(result.output).toContain("core is built for its siblings with uncommitted changes");
  expect(await bundleOf("app")).toBe("edited");
  expect(sandbox.git("kit", "status", "--porcelain")).toBe(" M packages/core/src/index.js");
});

test("a sibling's failed build is named, and ignoredBuilds passes it by", async () => {
  const sandbox = await useClone({ ...PAIR, core: leaf({ scripts: { build: "exit 3" } }) });
  sandbox.write({ "kit/packages/core/dist/index.js": "old" });

  const stopped = await propagate(sandbox, ["app", "--yes"]);
  expectExit(stopped, 1);
  expect(stopped.stderr).toMatch(/linked sibling core.*"ignoredBuilds"/);

  configure(sandbox, { ignoredBuilds: ["core"] });
  await release(sandbox, "resume");
  expect(await bundleOf("app")).toBe("old");
});

test("a member that runs no script has no sibling built", async () => {
  const sandbox = await useClone({ app: { dependencies: { core: LINK } }, core: leaf() });
  await release(sandbox, "app");
  expect(ledger(sandbox, "builds")).toEqual([]);
});

test("an edit that a sibling's build writes over is kept in a copy", async () => {
  const core = leaf({
    scripts: { build: `${BUILD} && echo made > gen.txt` },
    tree: { "src/index.js": "leaf", "gen.txt": "made\n" },
  });
  const sandbox = await useClone({ ...PAIR, core });
  sandbox.write({ "kit/packages/core/gen.txt": "my work\n" });

  const result = await propagate(sandbox, ["app", "--yes"]);

  expectExit(result, 0);
  expect(sandbox.read(/A copy is in\s+\S*?(\.propagate\S+)/.exec(result.output)[1])).toBe("my work\n");
});

test("the main that npm init leaves in a sibling does not start the root's build", async () => {
  const members = { app: leaf({ devDependencies: { base: LINK } }), base: { private: true, main: "index.js" } };
  const sandbox = await useClone(members, { scripts: { build: "exit 1" } });
  sandbox.git("kit", "rm", "--quiet", "--ignore-unmatch", "packages/base/index.js");
  sandbox.git("kit", "commit", "--quiet", "--allow-empty", "--message", "Keep only settings");

  await release(sandbox, "app");

  expect(await bundleOf("app")).toBe("leaf");
});
