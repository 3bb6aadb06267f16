// Whatever a run or one of its scripts overwrites is put back, or kept in a copy that the output names.
import { join } from "node:path";
import { expect, test } from "vitest";
import { useRegistry } from "../../support/index.mjs";
import { at, once, SIGNALS } from "../../support/points.mjs";
import { expectExit, mend } from "../../support/runs.mjs";
import { atPushedTag, BUILD, expectShipped, publishedFiles } from "../../support/shipped.mjs";
import { FIX, isUpload, library, RELEASE, REWRITE, rejectPushes, useStory } from "./story.mjs";

const registry = useRegistry();
const NOTE = "a note of mine";
const useCore = (strategy, core) => useStory(registry, strategy, { core: library(core) });
const append = (sandbox, file, text) => sandbox.write({ [file]: sandbox.read(file) + text });

async function useStoppedInPacking(strategy, signal) {
  const scripts = { prepack: `${REWRITE} && ${at("prepack")}`, postpublish: "git checkout -- src/index.js" };
  const story = await useCore(strategy, { scripts });
  story.sandbox.write({ "core/src/index.js": FIX });
  once(story.sandbox, "core", "prepack", SIGNALS[signal]);
  await story.stop();
  return story;
}

test.each([
  ["build-first", "kill -9", "abort"],
  ["together", "Ctrl-C", "abort"],
  ["together", "kill -9", "resume"],
])("%s: a fix that prepack has rewritten is back after %s and %s", async (strategy, signal, command) => {
  const { sandbox, end } = await useStoppedInPacking(strategy, signal);
  await end(command);
  expect(sandbox.read("core/src/index.js")).toBe(FIX);
  if (command === "resume") expect(atPushedTag(sandbox, "core", "src/index.js")).toBe(FIX);
});

test("stepwise: a fix that prepack has rewritten is in the commit, and abort names the file", async () => {
  const { sandbox, end } = await useStoppedInPacking("stepwise", "kill -9");
  expect((await end("abort")).output).toContain("core/src/index.js");
  expect(sandbox.git("core", "show", "HEAD:src/index.js")).toBe(FIX);
});

test("a copy is named when it is made, outlasts later runs, and goes after 30 days", async () => {
  const { sandbox, run, end, copiesOf } = await useStoppedInPacking("build-first", "kill -9");
  append(sandbox, "core/src/index.js", NOTE);
  await end("abort");
  // The file cannot hold both the fix and the note, which is on top of what the script made of the fix.
  const copies = copiesOf(NOTE);
  expect(copies).not.toEqual([]);

  expectExit(await run(RELEASE, daysLater(sandbox, 29)), 0);
  expect(copiesOf(NOTE)).toEqual(copies);
  expectExit(await run(RELEASE, daysLater(sandbox, 31)), 0);
  expect(copiesOf(NOTE)).toEqual([]);
});

test.each([
  ["git checkout -- .", "src/index.js"],
  ["git reset --hard && git clean -fd", "new.txt"],
])("together: a postpublish of %s spares %s, which was written after the upload", async (postpublish, file) => {
  const { sandbox, stop, end } = await useCore("together", { scripts: { postpublish } });
  rejectPushes(sandbox, "core");
  await stop();
  expect(await registry.versions("core")).toContain("1.0.1");
  sandbox.write({ [file]: NOTE }, "core");
  mend(sandbox);
  await end("resume");
  expect(sandbox.exists(`core/${file}`) && sandbox.read(`core/${file}`)).toBe(NOTE);
  await expectShipped(sandbox, registry, "core", "original");
});

test.each(["stepwise", "build-first"])("%s: postpublish spares an edit made during the upload", async (strategy) => {
  const { sandbox, proxy, run } = await useCore(strategy, { scripts: { postpublish: "git checkout -- ." } });
  proxy.answer((request) => {
    if (isUpload(request)) sandbox.write({ "core/src/index.js": NOTE });
  });
  expectExit(await run(RELEASE), 0);
  expect(sandbox.read("core/src/index.js")).toBe(NOTE);
  await expectShipped(sandbox, registry, "core", "original");
});

test.each([
  ["build-first", "src/new.js", "the question"],
  ["together", "src/index.js", "the question"],
  ["build-first", "src/new.js", "Ctrl-C"],
  ["stepwise", "src/index.js", "kill -9"],
])("%s: %s, written during a build, outlasts %s, abort and the next run", async (strategy, file, cause) => {
  const { sandbox, run, stop, end, expectSafe } = await useCore(strategy);
  once(sandbox, "core", "build", `echo "${NOTE}" > ${file}; ${SIGNALS[cause] ?? ""}`);
  await (cause in SIGNALS ? stop() : stop(["core"], { input: "n\n" }));
  await end("abort");
  expectSafe(NOTE);
  expectExit(await run([...RELEASE, "--allow-dirty"]), 0);
  expectSafe(NOTE);
});

test.each([
  ["stepwise", "kill -9", "resume"],
  ["build-first", "kill -9", "resume"],
  ["together", "Ctrl-C", "resume"],
  ["build-first", "kill -9", "abort"],
])("%s: a note in a version script's file, after %s, outlasts %s", async (strategy, signal, command) => {
  const { sandbox, stop, end, expectSafe } = await useCore(strategy, {
    scripts: { version: `echo "## $npm_new_version" >> HISTORY.md && ${at("version")}` },
    tree: { "HISTORY.md": "## 1.0.0\n" },
  });
  once(sandbox, "core", "version", SIGNALS[signal]);
  await stop();
  append(sandbox, "core/HISTORY.md", `${NOTE}\n`);
  await end(command);
  expectSafe(NOTE);
  if (command === "resume") expect(atPushedTag(sandbox, "core", "HISTORY.md").match(/## 1\.0\.1/g)).toHaveLength(1);
});

async function useStoppedWithoutLib(strategy, signal) {
  // In a file, so that the output does not show the directory's name along with the command.
  const script = `rm -rf lib && ${at("build")} && ${BUILD} && cp -R src lib`;
  const story = await useCore(strategy, {
    files: ["dist", "lib", "src"],
    scripts: { build: "sh build.sh" },
    tree: { "build.sh": script, "lib/index.js": "original" },
  });
  story.sandbox.write({ "core/src/index.js": FIX });
  once(story.sandbox, "core", "build", SIGNALS[signal]);
  await story.stop();
  return story;
}

test.each([
  ["build-first", "kill -9"],
  ["stepwise", "kill -9"],
  ["stepwise", "Ctrl-C"],
])("%s: after %s in a build that has removed a tracked lib, abort restores or names it", async (strategy, signal) => {
  const { sandbox, end } = await useStoppedWithoutLib(strategy, signal);
  const { output } = await end("abort");
  if (sandbox.exists("core/lib/index.js")) expect(sandbox.read("core/lib/index.js")).toBe("original");
  else expect(output).toMatch(/\blib\b/);
  expect(sandbox.read("core/src/index.js")).toBe(FIX);
});

test("after a kill in a build that has removed a tracked lib, resume releases a new one", async () => {
  const { sandbox, end } = await useStoppedWithoutLib("together", "kill -9");
  await end("resume");
  const published = await publishedFiles(registry, "core");
  expect([published["lib/index.js"], atPushedTag(sandbox, "core", "lib/index.js")]).toEqual([FIX, FIX]);
});

/** Options for a run whose clock is ahead. */
function daysLater(sandbox, days) {
  const clock = `const now = () => Real.now() + ${days} * 86_400_000;
const Real = Date;
globalThis.Date = class extends Real {
  static now = now;
  constructor(...args) { super(...(args.length > 0 ? args : [now()])); }
};`;
  sandbox.write({ "clock.cjs": clock }, sandbox.home);
  return { env: { NODE_OPTIONS: `--require ${join(sandbox.home, "clock.cjs")}` } };
}
