import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { filesOf, loadClone, refsOf } from "../../support/building-first.mjs";
import { lockedVersions, seedOutside } from "../../support/copies.mjs";
import {
  changeCode,
  commit,
  createFamily,
  MANAGERS,
  propagate,
  remoteOf,
  repositoryState,
  useRegistry,
  useSandbox,
} from "../../support/index.mjs";
import { configure, expectExit, ledger, versionOf } from "../../support/runs.mjs";

const registry = useRegistry();

const noting = (step) => `echo ${step} >> "$HOME/ledger"`;

/** `site` reaches `core` only through `plugin`, which is no part of the family. */
async function useSite(site, others = {}) {
  const sandbox = await useSandbox({ registry });
  await seedOutside(registry, { name: "plugin", version: "1.0.0", dependencies: { core: "^1.0.0" } });
  await seedOutside(registry, { name: "pinner", version: "1.0.0", dependencies: { core: "1.0.0" } });
  const scripts = { build: noting("build"), test: noting("test") };
  await createFamily(sandbox, {
    core: { manager: "bun" },
    site: { manager: "bun", lockfile: true, scripts, dependencies: { plugin: "^1.0.0" }, ...site },
    ...others,
  });
  changeCode(sandbox, "core");
  return sandbox;
}

async function planOf(sandbox, ...args) {
  const result = await propagate(sandbox, ["core", "--dry-run", "--json", ...args]);
  expectExit(result, 0);
  return JSON.parse(result.stdout);
}

const lockfilesIn = ({ updates }) =>
  updates.filter(({ lockfileOnly }) => lockfileOnly).map(({ directory }) => directory);

/** It has one new commit, which is pushed and holds the lockfile alone. */
function expectRefreshed(sandbox, manager, directory = "site") {
  const subjects = ["chore: update core to 1.0.1", "Start"];
  expect(repositoryState(sandbox, directory)).toMatchObject({ clean: true, pushed: true, subjects });
  expect(sandbox.git(directory, "show", "--name-only", "--format=")).toBe(MANAGERS[manager].lockfile);
  expect(sandbox.git(directory, "tag", "--points-at", "HEAD")).toBe("");
  expect(lockedVersions(sandbox, directory, manager, "core")).toEqual(["1.0.1"]);
  expect(ledger(sandbox)).toEqual([]);
}

test.each([
  ["npm", "stepwise"],
  ["pnpm", "build-first"],
  ["yarn1", "together"],
  ["yarn4", "build-first"],
  ["bun", "together"],
])("with %s under %s, a lockfile alone takes the fix", async (manager, strategy) => {
  const sandbox = await useSite({ manager });
  const result = await propagate(sandbox, ["core", "--refresh", "--run-tests", "--strategy", strategy, "--yes"]);
  expectExit(result, 0);
  expectRefreshed(sandbox, manager);
  expect((await loadClone(sandbox, "site", manager)).dependencies.plugin.dependencies.core.mark).toBe("fixed");
  expect(result.output).toMatch(strategy === "stepwise" ? /, lockfile only:/ : /^ {2}site +lockfile only$/m);
});

test("the plan has each committed lockfile with a copy that could move, and no other", async () => {
  const locked = (dependencies, rest) => ({ manager: "bun", lockfile: true, dependencies, ...rest });
  const sandbox = await useSite(
    {},
    {
      direct: locked({ core: "1 - 3" }, { private: true }),
      pinned: locked({ pinner: "^1.0.0" }),
      unlocked: { dependencies: { core: "1 - 3" } },
      untracked: locked({ plugin: "^1.0.0" }, { tree: { ".gitignore": "node_modules\nbun.lock\n" } }),
    },
  );
  const plain = await planOf(sandbox);
  expect([plain.updates.length, plain.warnings]).toEqual([1, [expect.stringMatching(/: direct\. --refresh/)]]);

  configure(sandbox, { refresh: true });
  const refreshing = await planOf(sandbox);
  expect([lockfilesIn(refreshing), refreshing.warnings]).toEqual([["./direct", "./site"], []]);
  expect(lockfilesIn(await planOf(sandbox, "--exclude", "site"))).toEqual(["./direct"]);
  expect(lockfilesIn(await planOf(sandbox, "--bump", "major"))).toEqual(["./direct"]);
  const { stdout } = await propagate(sandbox, ["core", "--dry-run", "--brief"]);
  expect(stdout).toMatch(/^direct +lockfile only +push, private$/m);

  commit(sandbox, "site", "Break the lockfile", { "bun.lock": '{ "core"' });
  expect((await planOf(sandbox)).warnings).toEqual([expect.stringContaining("cannot read ./site/bun.lock")]);
});

test("a rehearsal builds and tests it with the fix, and changes nothing", async () => {
  const test = 'node -p "require(\'plugin\').dependencies.core.mark" >> "$HOME/ledger"';
  const sandbox = await useSite({ scripts: { build: noting("build"), test } });
  const before = [filesOf(sandbox), refsOf(sandbox, ["core", "site"])];
  expectExit(await propagate(sandbox, ["core", "--refresh", "--rehearse"]), 0);
  expect(ledger(sandbox)).toEqual(["build", "fixed"]);
  expect([filesOf(sandbox), refsOf(sandbox, ["core", "site"])]).toEqual(before);
});

test("a version that is out already is passed on, and then nothing is left", async () => {
  const sandbox = await useSite({});
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  expectExit(await propagate(sandbox, ["core@none", "--refresh", "--yes"]), 0);
  expectRefreshed(sandbox, "bun");
  expect((await planOf(sandbox, "--bump", "none", "--refresh")).updates).toEqual([]);
});

describe.each(["stepwise", "build-first"])("under %s", (strategy) => {
  test("a run that stops at its push is resumed without the flag", async () => {
    const sandbox = await useSite({});
    const hook = join(remoteOf(sandbox, "site"), "hooks", "pre-receive");
    writeFileSync(hook, "#!/bin/sh\nexit 1\n", { mode: 0o755 });
    expectExit(await propagate(sandbox, ["core", "--refresh", "--strategy", strategy, "--yes"]), 1);
    rmSync(hook);
    expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
    expectRefreshed(sandbox, "bun");
  });

  test("an origin's own lockfile takes its release in a second commit", async () => {
    const sandbox = await useSandbox({ registry });
    await seedOutside(registry, { name: "plugin", version: "1.0.0", dependencies: { core: "^1.0.0" } });
    await createFamily(sandbox, { core: { manager: "yarn1", lockfile: true, devDependencies: { plugin: "^1.0.0" } } });
    expectExit(await propagate(sandbox, ["core", "--refresh", "--strategy", strategy, "--yes"]), 0);
    const subjects = ["chore: update core to 1.0.1", "chore: release core 1.0.1", "Start"];
    expect(repositoryState(sandbox, "core")).toMatchObject({ clean: true, pushed: true, subjects });
    expect(lockedVersions(sandbox, "core", "yarn1", "core")).toEqual(["1.0.1"]);
  });
});

test.each(["npm", "pnpm"])("the members of a workspace share one update of its lockfile, with %s", async (manager) => {
  const scripts = { build: noting("build") };
  const members = { one: { dependencies: { plugin: "^1.0.0" } }, two: { dependencies: { core: "1 - 3" } } };
  const sandbox = await useSite({ manager, members, scripts, dependencies: {} });
  expect(lockfilesIn(await planOf(sandbox, "--refresh"))).toEqual(["./site"]);
  expect(lockfilesIn(await planOf(sandbox, "--refresh", "--exclude", "one", "--exclude", "two"))).toEqual([]);
  expectExit(await propagate(sandbox, ["core", "--refresh", "--yes"]), 0);
  expectRefreshed(sandbox, manager);
  expect(versionOf(sandbox, "site/packages/two")).toBe("1.0.0");
});

test("it is left out with the release that is declined", async () => {
  const sandbox = await useSite({});
  const result = await propagate(sandbox, ["core", "--refresh"], { input: "y\ny\ny\nn\n" });
  expectExit(result, 0);
  expect(repositoryState(sandbox, "site")).toMatchObject({ clean: true, subjects: ["Start"] });
  expect(result.output).toContain("Left out: site");
});

test("a workspace's copy of its own member moves once that is released", async () => {
  const sandbox = await useSandbox({ registry });
  await seedOutside(registry, { name: "plugin", version: "1.0.0", dependencies: { core: "^1.0.0" } });
  const members = { core: {}, demo: { private: true, dependencies: { plugin: "^1.0.0" } } };
  await createFamily(sandbox, { kit: { manager: "pnpm", lockfile: true, members } });
  const result = await propagate(sandbox, ["core", "--refresh", "--strategy", "together", "--yes"]);
  expectExit(result, 0);
  const subjects = ["chore: update core to 1.0.1", "chore: release core 1.0.1", "Start"];
  expect(repositoryState(sandbox, "kit")).toMatchObject({ clean: true, pushed: true, subjects });
  expect(lockedVersions(sandbox, "kit", "pnpm", "core")).toEqual(["1.0.1"]);
});
