// What abort does to the index, and to the commits of the run.
import { expect, test } from "vitest";
import { filesOf, loadClone, refsOf } from "../../support/building-first.mjs";
import { changeCode, commit, manage, useRegistry } from "../../support/index.mjs";
import { hookAt, once, SIGNALS } from "../../support/points.mjs";
import { expectExit, PAIR } from "../../support/runs.mjs";
import { FIX, isUpload, library, RELEASE, rejectPushes, useStory } from "./story.mjs";

const registry = useRegistry();
const headOf = (sandbox) => sandbox.git("core", "rev-parse", "HEAD");
const statusOf = (sandbox) => sandbox.git("core", "status", "--porcelain").split("\n");
const refuseUploads = (proxy, status) => proxy.fail(status, { times: Infinity, match: isUpload });

async function useFixedCore(strategy, core, config) {
  const story = await useStory(registry, strategy, { core: library(core) }, { config });
  story.sandbox.write({ "core/src/index.js": FIX });
  return story;
}

test.each([
  ["stepwise", "Ctrl-C"],
  ["build-first", "kill -9"],
  ["together", "Ctrl-C"],
])("%s: after %s in a commit hook, abort leaves the index as it was", async (strategy, signal) => {
  const { sandbox, stop, end } = await useFixedCore(strategy, { tree: { "notes.md": "old" } });
  sandbox.write({ ".git/hooks/pre-commit": hookAt("hook"), "notes.md": "staged" }, "core");
  sandbox.git("core", "add", "notes.md");
  sandbox.write({ "core/notes.md": "staged, and then edited" });
  const state = () => [statusOf(sandbox), sandbox.git("core", "ls-files", "--stage"), sandbox.read("core/notes.md")];
  const before = state();
  once(sandbox, "core", "hook", SIGNALS[signal]);
  await stop();
  await end("abort");
  expect(state()).toEqual(before);
});

test.each([
  ["stepwise", "hook"],
  ["build-first", "build"],
])("%s: after a failed %s, abort unstages what a script staged, and not what the user did", async (strategy, point) => {
  const { sandbox, stop, end } = await useFixedCore(strategy, {
    scripts: { version: "echo entry >> HISTORY.md && git add HISTORY.md" },
    tree: { "HISTORY.md": "", "before.md": "", "after.md": "" },
  });
  sandbox.write({ ".git/hooks/pre-commit": hookAt("hook"), "before.md": "mine" }, "core");
  sandbox.git("core", "add", "before.md");
  once(sandbox, "core", point, "exit 3");
  await stop();
  sandbox.write({ "core/after.md": "mine" });
  sandbox.git("core", "add", "after.md");
  await end("abort");
  expect(statusOf(sandbox)).toEqual(["M  after.md", "M  before.md", " M src/index.js"]);
});

test.each([
  ["together", "a refused upload", "push", ({ proxy }) => refuseUploads(proxy, 403)],
  ["stepwise", "a pull request's rejected push", "pull-request", ({ sandbox }) => rejectPushes(sandbox, "core")],
  ["build-first", "a pull request's rejected push", "pull-request", ({ sandbox }) => rejectPushes(sandbox, "core")],
])("%s: after %s, abort takes the commit back and returns the user's edits", async (strategy, _, delivery, cause) => {
  const story = await useFixedCore(strategy, {}, { delivery });
  const { sandbox } = story;
  sandbox.write({ "core/src/new.js": "mine" });
  const state = () => [headOf(sandbox), sandbox.git("core", "tag"), statusOf(sandbox), sandbox.snapshot("core/src")];
  const before = state();
  cause(story);
  await story.stop([...RELEASE, "--allow-dirty"]);
  await story.end("abort");
  expect(state()).toEqual(before);
});

test.each([
  ["stepwise", "is not pushed", ({ sandbox }) => rejectPushes(sandbox, "core")],
  ["build-first", "is not pushed", ({ sandbox }) => rejectPushes(sandbox, "core")],
  ["together", "is uploaded", ({ sandbox }) => rejectPushes(sandbox, "core")],
  ["together", "may be uploaded", ({ proxy }) => refuseUploads(proxy, 502)],
  ["together", "is no longer HEAD", ({ proxy }) => refuseUploads(proxy, 403)],
])("%s: abort keeps a commit that %s", async (strategy, why, cause) => {
  const story = await useFixedCore(strategy, {}, { pollTimeout: 1 });
  const { sandbox } = story;
  cause(story);
  await story.stop();
  if (why === "is no longer HEAD") commit(sandbox, "core", "More", { "more.md": "mine" });
  expect(JSON.parse(sandbox.git("core", "show", "HEAD:package.json")).version).toBe("1.0.1");
  const before = [refsOf(sandbox, ["core"]), filesOf(sandbox)];
  await story.end("abort");
  expect([refsOf(sandbox, ["core"]), filesOf(sandbox)]).toEqual(before);
});

test.each(["bun", "npm"])("together, %s: an abort after the token has expired leads to a release", async (manager) => {
  const options = { manager, lockfile: true, commands: { install: undefined } };
  const { sandbox, proxy, run, stop, end } = await useStory(registry, "together", PAIR, options);
  changeCode(sandbox, "core", "first try");
  refuseUploads(proxy, 401);
  await stop();
  await end("abort");

  proxy.behave();
  await manage(sandbox, manager, "install", "app");
  changeCode(sandbox, "core", "second try");
  expectExit(await run(RELEASE), 0);
  expect(proxy.accepted().sort()).toEqual(["app@1.0.1", "core@1.0.1"]);
  expect((await loadClone(sandbox, "app", manager)).dependencies.core.mark).toBe("second try");
});
