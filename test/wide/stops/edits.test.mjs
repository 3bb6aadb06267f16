// What is written while a step runs, or by a step that was killed, ships only once it is built and approved.
import { readdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { remoteOf, useRegistry } from "../../support/index.mjs";
import { at, hookAt, once, SIGNALS, timesAt } from "../../support/points.mjs";
import { expectExit } from "../../support/runs.mjs";
import { atPushedTag, BUILD, expectShipped, publishedFiles } from "../../support/shipped.mjs";
import { FIX, library, RELEASE, RESUME, STRATEGIES, useStory } from "./story.mjs";

const registry = useRegistry();
const useCore = (strategy, core) => useStory(registry, strategy, { core: library(core) });
const TESTED = [...RELEASE, "--run-tests"];
const COPY_ALL = "mkdir -p dist && cp src/* dist";

/** Where the file has got to. */
async function placesOf(sandbox, file) {
  const isPublished = (await registry.versions("core")).includes("1.0.1");
  const hasCommit = (cwd) => sandbox.git(cwd, "log", "--all", "--format=%h", "--", file) !== "";
  return {
    committed: hasCommit("core"),
    pushed: hasCommit(remoteOf(sandbox, "core")),
    published: isPublished && file in (await publishedFiles(registry, "core")),
  };
}

const NOWHERE = { committed: false, pushed: false, published: false };
const EVERYWHERE = { committed: true, pushed: true, published: true };

test.each(STRATEGIES)("%s: a source file that is saved while the tests run is built", async (strategy) => {
  const { sandbox, run } = await useCore(strategy, { scripts: { test: at("test") } });
  once(sandbox, "core", "test", `printf "${FIX}" > src/index.js`);
  expectExit(await run(TESTED), 0);
  await expectShipped(sandbox, registry, "core", FIX);
  expect(timesAt(sandbox, "core", "test")).toBe(2);
});

test.each(STRATEGIES)(
  "%s: a source file that is added while a commit hook runs is built and tagged",
  async (strategy) => {
    const { sandbox, run } = await useCore(strategy, { scripts: { build: COPY_ALL } });
    sandbox.write({ ".git/hooks/pre-commit": hookAt("hook") }, "core");
    once(sandbox, "core", "hook", "printf mine > src/new.js");
    expectExit(await run(RELEASE), 0);
    expect((await publishedFiles(registry, "core"))["dist/new.js"]).toBe("mine");
    expect(atPushedTag(sandbox, "core", "src/new.js")).toBe("mine");
  },
);

test("a source file that is saved while the tests run, just before a kill, is built", async () => {
  const { sandbox, stop, end } = await useCore("build-first", { scripts: { test: at("test") } });
  once(sandbox, "core", "test", `printf "${FIX}" > src/index.js; ${SIGNALS["kill -9"]}`);
  await stop(TESTED);
  await end("resume");
  await expectShipped(sandbox, registry, "core", FIX);
});

test.each(["stepwise", "build-first"])("%s: a file that is saved during postpack is packed again", async (strategy) => {
  const { sandbox, run } = await useCore(strategy, { scripts: { postpack: at("postpack") } });
  once(sandbox, "core", "postpack", `printf "${FIX}" > src/index.js`);
  expectExit(await run(RELEASE), 0);
  const published = await publishedFiles(registry, "core");
  expect([published["src/index.js"], atPushedTag(sandbox, "core", "src/index.js")]).toEqual([FIX, FIX]);
});

test.each(["stepwise", "build-first"])("%s: tests that write a tracked file cost one more build", async (strategy) => {
  const core = { scripts: { test: "echo again >> src/results.txt" }, tree: { "src/results.txt": "" } };
  const { sandbox, run } = await useCore(strategy, core);
  expectExit(await run(TESTED), 0);
  expect(timesAt(sandbox, "core", "build")).toBe(2);
  const published = await publishedFiles(registry, "core");
  expect(published["src/results.txt"].trimEnd()).toBe(atPushedTag(sandbox, "core", "src/results.txt"));
});

test.each(["build-first", "together"])("%s: what a build changed is listed above the question", async (strategy) => {
  const { sandbox, stop } = await useCore(strategy, {
    files: ["dist", "lib", "src"],
    scripts: { build: "sh build.sh" },
    tree: {
      "build.sh": `${BUILD} && cp src/*.js lib`,
      "lib/index.js": "original",
      "lib/same.js": "",
      "src/same.js": "",
    },
  });
  sandbox.write({ "core/src/index.js": FIX });
  const { output } = await stop(["core"], { input: "n\n" });
  const [above] = /ready to go out.*(?=Release .*\? \[y\]es)/s.exec(output);
  expect(above).toContain("lib/index.js");
  expect(above).not.toContain("lib/same.js");
});

test.each([
  ["stepwise", "kill -9"],
  ["build-first", "kill -9"],
  ["together", "Ctrl-C"],
])("%s: a build's scratch file, left by %s, is neither committed nor published", async (strategy, signal) => {
  const build = `touch src/$$.tmp && ${BUILD} && ${at("build")} && rm src/$$.tmp`;
  const { sandbox, run, stop } = await useCore(strategy, { scripts: { build } });
  once(sandbox, "core", "build", `ls src/*.tmp > "$HOME/scratch"; ${SIGNALS[signal]}`);
  await stop();
  const scratch = sandbox.read(`${sandbox.home}/scratch`).trim();

  const resumed = await run(RESUME);
  expect(await placesOf(sandbox, scratch)).toEqual(NOWHERE);
  if (resumed.code !== 0) {
    expect(resumed.output).toContain(scratch);
    rmSync(sandbox.path("core", scratch));
    expectExit(await run(RESUME), 0);
  }
  await expectShipped(sandbox, registry, "core", "original");
  expect(readdirSync(sandbox.path("core/src")).filter((name) => `src/${name}` !== scratch)).toEqual(["index.js"]);
});

test.each([
  ["stepwise", "Ctrl-C"],
  ["build-first", "kill -9"],
])("%s: a file that is new after %s in a build ships only with a yes of its own", async (strategy, signal) => {
  const { sandbox, run, stop } = await useCore(strategy);
  once(sandbox, "core", "build", `echo mine > src/new.js; ${SIGNALS[signal]}`);
  await stop();

  const refused = await run(RESUME);
  expect(await placesOf(sandbox, "src/new.js")).toEqual(NOWHERE);
  expectExit(refused, 1);
  expect(refused.output).toContain("src/new.js");
  expectExit(await run([...RESUME, "--allow-dirty"]), 0);
  expect(await placesOf(sandbox, "src/new.js")).toEqual(EVERYWHERE);
});

test.each([
  ["stepwise", "test"],
  ["build-first", "hook"],
  ["together", "hook"],
])("%s: a file that is new after Ctrl-C in the %s is built and packed once it has its yes", async (strategy, point) => {
  const scripts = { build: COPY_ALL, test: at("test") };
  const { sandbox, run, stop } = await useCore(strategy, { scripts });
  sandbox.write({ ".git/hooks/pre-commit": hookAt("hook") }, "core");
  once(sandbox, "core", point, `echo mine > src/new.js; ${SIGNALS["Ctrl-C"]}`);
  await stop(TESTED);

  const resumed = await run([...RESUME, "--allow-dirty"]);
  expectExit(resumed, 0);
  expect(await placesOf(sandbox, "src/new.js")).toEqual(EVERYWHERE);
  expect((await publishedFiles(registry, "core"))["dist/new.js"]).toBe("mine\n");
  expect(resumed.output).toContain("src/new.js changed, so its earlier steps");
});

test.each(["stepwise", "build-first"])(
  "%s: a new file that the repeated build writes needs no yes",
  async (strategy) => {
    const build = `${BUILD} && echo made > src/generated.js && ${at("build")}`;
    const { sandbox, run, stop } = await useCore(strategy, { scripts: { build } });
    once(sandbox, "core", "build", SIGNALS["kill -9"]);
    await stop();
    expectExit(await run(RESUME), 0);
    expect(await placesOf(sandbox, "src/generated.js")).toEqual(EVERYWHERE);
  },
);
