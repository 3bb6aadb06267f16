// Packages whose versions a bot chooses. The tests play the bot.
import { join } from "node:path";
import { expect, test } from "vitest";
import { loadClone, useWholeFamily } from "../../support/building-first.mjs";
import { packageCode } from "../../support/code.mjs";
import {
  changeCode,
  PROJECT,
  propagate,
  remoteOf,
  repositoryState,
  startPropagate,
  useRegistry,
} from "../../support/index.mjs";
import { CHAIN, configure, expectExit } from "../../support/runs.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const WAITING = "waiting for a bot's release of middle";

const useBotChain = (config, middle) =>
  useWholeFamily(
    registry,
    { ...CHAIN, middle: { ...CHAIN.middle, ...middle } },
    { config: { strategy: "stepwise", packages: { middle: { releasedBy: "bot" } }, ...config } },
  );

/** Publishes what that revision of the remote has, under a version of the bot's choosing. */
async function releaseAsBot(sandbox, version, revision = "main", directory = "middle") {
  const pushed = JSON.parse(sandbox.git(remoteOf(sandbox, directory), "show", `${revision}:package.json`));
  const manifest = { ...pushed, version };
  await registry.seed(manifest, { tree: packageCode(manifest, `bot ${version}`) });
}

test.each(["stepwise", "build-first", "together"])(
  "%s: the dependents take the version that the bot releases, and not an unrelated one before it",
  async (strategy) => {
    const { sandbox, proxy } = await useBotChain({ strategy, changelog: true });
    changeCode(sandbox, "core");
    const run = startPropagate(sandbox, RELEASE);
    await run.waitFor(WAITING);
    await releaseAsBot(sandbox, "1.0.1", "main^");
    await expect
      .poll(async () => (await propagate(sandbox, ["status"])).stdout, { timeout: 60_000 })
      .toMatch(/middle: for a bot's release, since .*; 1.0.1 is out, but lacks the new ranges\n +Waiting for it: app/);
    await releaseAsBot(sandbox, "1.1.0");

    const result = await run.exited;
    expectExit(result, 0);
    expect(result.stdout).toContain("Published: core@1.0.1, middle@1.1.0, app@1.0.1");
    expect(proxy.accepted()).toEqual(["core@1.0.1", "app@1.0.1"]);
    expect(repositoryState(sandbox, "middle")).toMatchObject({
      clean: true,
      subjects: ["fix(deps): update core to 1.0.1", "Start"],
      remoteTags: ["v1.0.0"],
    });
    expect(sandbox.git("middle", "show", "--name-only", "--format=")).toBe("bun.lock\npackage.json");
    expect(sandbox.readJson("middle/package.json").version).toBe("1.0.0");
    expect((await registry.manifest("app", "1.0.1")).dependencies).toEqual({ middle: "^1.1.0" });
    expect(sandbox.read("app/CHANGELOG.md")).not.toMatch(/middle.*1\.0\.1/);
    const { middle } = (await loadClone(sandbox, "app", "bun")).dependencies;
    expect([middle.mark, middle.dependencies.core.mark]).toEqual(["bot 1.1.0", "fixed"]);
  },
);

test("a breaking release needs a yes of its own", async () => {
  const { sandbox, proxy } = await useBotChain({ pollTimeout: 1 });
  expect((await propagate(sandbox, RELEASE)).stderr).toMatch(
    /No bot has released middle with the new ranges after \d+s.*See whether the bot has run/s,
  );
  await releaseAsBot(sandbox, "2.0.0");
  configure(sandbox, { pollTimeout: 60 });
  const stopped = await propagate(sandbox, ["resume", "--yes"]);
  expectExit(stopped, 1);
  expect(stopped.stderr).toContain("middle as 2.0.0, a breaking version");
  expect(stopped.stdout).toContain("Published: core@1.0.1, middle@2.0.0");
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);

  expectExit(await propagate(sandbox, ["resume", "--yes"], { input: "y\n" }), 0);
  expect((await registry.manifest("app", "1.0.1")).dependencies).toEqual({ middle: "^2.0.0" });
});

test("a package with a placeholder is built against, released and resumed by its tag's version", async () => {
  const { sandbox } = await useBotChain({ strategy: "build-first", pollTimeout: 1 });
  sandbox.write({
    "middle/package.json": { ...sandbox.readJson("middle/package.json"), version: "0.0.0-development" },
  });
  sandbox.git("middle", "commit", "--quiet", "--all", "--message=Leave the version to the bot");
  expectExit(await propagate(sandbox, ["core", "--rehearse"]), 0);
  expect((await propagate(sandbox, RELEASE)).stdout).toContain(WAITING);
  await releaseAsBot(sandbox, "1.0.1");
  sandbox.git(remoteOf(sandbox, "middle"), "tag", "v1.0.1", "main");
  configure(sandbox, { pollTimeout: 60 });
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(sandbox.readJson("middle/package.json").version).toBe("0.0.0-development");
  expect((await loadClone(sandbox, "app", "bun")).dependencies.middle.mark).toBe("bot 1.0.1");

  sandbox.git("middle", "tag", "--delete", "v1.0.1");
  expect((await propagate(sandbox, RELEASE)).stderr).toMatch(/lacks the release tag v1.0.1[\s\S]*git fetch --tags/);
});

test("the changeset that goes with the commit is one that changesets accepts", async () => {
  const tree = { ".changeset/config.json": { baseBranch: "main", changelog: false } };
  const { sandbox } = await useBotChain({ pollTimeout: 1 }, { tree });
  expect((await propagate(sandbox, RELEASE)).stdout).toContain(WAITING);
  expect(repositoryState(sandbox, "middle")).toMatchObject({ clean: true, pushed: true });
  const program = join(PROJECT, "node_modules", "@changesets", "cli", "bin.js");
  await sandbox.exec("node", [program, "status", "--since=v1.0.0", "--output=../status.json"], { cwd: "middle" });
  expect(sandbox.readJson("status.json")).toMatchObject({
    changesets: [{ summary: "Update core to 1.0.1." }],
    releases: [{ name: "middle", type: "patch", newVersion: "1.0.1" }],
  });
});

test("an update that is not to be released is a chore, and is not awaited", async () => {
  const family = { core: {}, middle: { devDependencies: { core: "^1.0.0" } } };
  const config = { packages: { middle: { releasedBy: "bot" } }, devRelease: false };
  const { sandbox } = await useWholeFamily(registry, family, { config });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(repositoryState(sandbox, "middle").subjects[0]).toBe("chore(deps): update core to 1.0.1");
});

test("build-first follows two bots in a chain, each with another version than expected", async () => {
  const family = { ...CHAIN, site: { dependencies: { app: "^1.0.0" } } };
  const packages = { middle: { releasedBy: "bot" }, app: { releasedBy: "bot" } };
  const { sandbox } = await useWholeFamily(registry, family, { config: { packages } });
  const run = startPropagate(sandbox, RELEASE);
  await run.waitFor(WAITING);
  await releaseAsBot(sandbox, "1.1.0");
  await run.waitFor("waiting for a bot's release of app");
  await releaseAsBot(sandbox, "1.2.0", "main", "app");
  expectExit(await run.exited, 0);
  expect((await registry.manifest("site", "1.0.1")).dependencies).toEqual({ app: "^1.2.0" });
});
