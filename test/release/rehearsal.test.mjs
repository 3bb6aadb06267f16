import { chmodSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { createFamily, createRepository, startPropagate, useSandbox } from "../support/index.mjs";
import { rehearse, scratchAreas } from "../support/rehearsal.mjs";
import { isRunning } from "../support/runs.mjs";

const FAILS = "exit 1";
const QUICK = { git: false, manager: "bun", config: { shellCommands: { install: "" } } };
const uses = (...names) => ({ dependencies: Object.fromEntries(names.map((name) => [name, "^1.0.0"])) });

/** Fails the test of `core`, so that its copy is kept, and returns that copy's path. */
async function keptCopy(sandbox, { build, cwd = "." } = {}) {
  sandbox.write({ ".propagaterc": { shellCommands: { install: "", build, test: FAILS } } }, cwd);
  const before = sandbox.snapshot();
  const run = await rehearse(sandbox, ["core"], { cwd });
  expect(run.results[0], run.log).toMatchObject({ outcome: "failed", step: "test" });
  expect(sandbox.snapshot()).toEqual(before);
  return run.results[0].scratch;
}

const filesIn = (sandbox, directory) =>
  Object.entries(sandbox.snapshot(directory, { ignore: [] })).flatMap(([path, is]) => (is === "directory" ? [] : path));

test("a failure blocks what needs it, and nothing else, also within a workspace", async () => {
  const sandbox = await useSandbox();
  const members = { bad: { ...uses("core"), scripts: { build: FAILS } }, above: uses("bad"), beside: uses("core") };
  const family = {
    core: {},
    kit: { members },
    user: uses("above"),
    other: uses("beside"),
    last: { ...uses("other"), scripts: { test: FAILS } },
  };
  await createFamily(sandbox, family, QUICK);

  const run = await rehearse(sandbox, ["core"]);
  expect(run.code).toBe(1);
  expect(run.outcomes).toEqual({
    core: "passed",
    "kit/packages/bad": "failed at build",
    "kit/packages/beside": "passed",
    "kit/packages/above": "blocked",
    user: "blocked",
    other: "passed",
    last: "failed at test",
  });
  expect(run.steps.filter((step) => step.startsWith("user"))).toEqual([]);
  expect(run.events.at(-1).error.message).toMatch(/bad: build failed.*\nLog: .*\nAlso failed: last at test/);
});

test("configured commands take the place of scripts, and a step that is off stays off", async () => {
  const sandbox = await useSandbox();
  const say = (step) => `echo ${step} \${name} \${version}`;
  const config = {
    shellCommands: { install: say("install"), build: say("build"), test: "" },
    packages: { app: { shellCommands: { install: "", test: say("test") } } },
    ignoredBuilds: ["app"],
  };
  const scripts = { build: FAILS, test: FAILS };
  await createFamily(
    sandbox,
    { core: { scripts }, app: { ...uses("core"), scripts, private: true } },
    { ...QUICK, config },
  );

  const run = await rehearse(sandbox, ["core"]);
  expect(run.steps).toEqual(["core save", "core install", "core build", "core pack", "app save", "app test"]);
  expect(run.log.match(/^\w+ \w+ 1\.0\.1$/gm)).toEqual(["install core 1.0.1", "build core 1.0.1", "test app 1.0.1"]);
  expect(scratchAreas(sandbox)).toEqual([]);
});

test("a linked sibling outside the plan is built first, but is neither tested nor reported", async () => {
  const sandbox = await useSandbox();
  const members = {
    core: { devDependencies: { tool: "workspace:*" }, scripts: { build: "node ../tool/dist.js" } },
    tool: { scripts: { build: "cp index.js dist.js", test: FAILS } },
    unused: { scripts: { build: FAILS } },
  };
  await createFamily(sandbox, { kit: { members } }, QUICK);
  const run = await rehearse(sandbox, ["core"]);
  expect(run.outcomes, run.log).toEqual({ "kit/packages/core": "passed" });
});

test.each([true, false])(
  "the copy has uncommitted work and settings, and nothing else ignored (git: %s)",
  async (git) => {
    const sandbox = await useSandbox();
    const tree = { ".gitignore": "dist/\n.env\n.npmrc\n", "-odd name.js": "" };
    await createFamily(sandbox, { core: { tree } }, { ...QUICK, git });
    const ignored = { "dist/old.js": "", ".env": "", "node_modules/x/index.js": "" };
    sandbox.write({ ...ignored, ".npmrc": "", "new/file.js": "", "index.js": "edited", "nested/inner.js": "" }, "core");
    createRepository(sandbox, "core/nested", { remote: false });
    await sandbox.exec("rm", ["core/test.js"]);
    chmodSync(sandbox.path("core/package.json"), 0o444);

    const copy = await keptCopy(sandbox);
    expect(filesIn(sandbox, copy).filter((file) => !file.startsWith(".git/"))).toEqual([
      "-odd name.js",
      ".gitignore",
      ".npmrc",
      "index.js",
      "nested/inner.js",
      "new/file.js",
      "package.json",
    ]);
    expect(sandbox.read(`${copy}/index.js`)).toBe("edited");
    expect(
      sandbox.exists(`${copy}/.git`) && [sandbox.git(copy, "log", "--format=%s"), sandbox.git(copy, "remote")],
    ).toEqual(git && ["Rehearsal", ""]);
  },
);

test("the copy has the tracked files below a node_modules, and no installed ones", async () => {
  const sandbox = await useSandbox();
  const fixture = "test/fixture/node_modules/dep/index.js";
  await createFamily(sandbox, { core: { tree: { ".gitignore": "", [fixture]: "" } } }, { ...QUICK, git: true });
  sandbox.write({ "node_modules/installed/index.js": "" }, "core");

  const files = filesIn(sandbox, await keptCopy(sandbox));

  expect(files.filter((file) => file.includes("node_modules"))).toEqual([fixture]);
});

test("a package brings its whole repository along, unless that encloses the root", async () => {
  const sandbox = await useSandbox();
  sandbox.write({ "shared.json": "", "libs/core/package.json": { name: "core", version: "1.0.0" } });
  createRepository(sandbox, ".", { remote: false });
  expect(filesIn(sandbox, `${await keptCopy(sandbox, { cwd: "libs" })}/../..`)).not.toContainEqual(
    expect.stringContaining("shared.json"),
  );

  await sandbox.exec("mv", ["libs/core", "core"]);
  expect(sandbox.exists(`${await keptCopy(sandbox)}/../shared.json`)).toBe(true);
});

test("a package that its repository ignores is copied all the same", async () => {
  const sandbox = await useSandbox();
  sandbox.write({ ".gitignore": "/core\n", "core/package.json": { name: "core", version: "1.0.0" } });
  createRepository(sandbox, ".", { remote: false });
  expect(sandbox.readJson(`${await keptCopy(sandbox)}/package.json`).version).toBe("1.0.1");
});

test("a build cannot write to an original through a symbolic link or a local range", async () => {
  const sandbox = await useSandbox();
  const dependencies = { near: "file:../near", far: `file:${sandbox.path("far")}` };
  const build = `const { existsSync, writeFileSync } = require("fs");
    const { near, far } = require("./package.json").dependencies;
    const files = ["directory/a", "file", "self/a", near.slice(5) + "/a", far.slice(5) + "/a"];
    for (const file of files) if (!existsSync(file)) throw new Error(file);
    for (const file of [...files, "dangling"]) writeFileSync(file, "written");`;
  sandbox.write({
    "core/package.json": { name: "core", version: "1.0.0", dependencies },
    "core/build.js": build,
    ...Object.fromEntries(["core", "outside", "near", "far"].map((directory) => [`${directory}/a`, ""])),
  });
  const links = {
    directory: "../outside",
    file: "../outside/a",
    self: sandbox.path("core"),
    up: "..",
    dangling: sandbox.path("new"),
  };
  for (const [link, target] of Object.entries(links)) symlinkSync(target, sandbox.path("core", link));

  const copy = await keptCopy(sandbox, { build: "node build.js" });
  expect(sandbox.read(`${copy}/a`)).toBe("written");
});

test("a package that is reached through a link is saved in its copy", async () => {
  const sandbox = await useSandbox();
  sandbox.write({ "elsewhere/real/package.json": { name: "core", version: "1.0.0" }, "family/.propagaterc": {} });
  symlinkSync("../elsewhere/real", sandbox.path("family/core"));
  expect(sandbox.readJson(`${await keptCopy(sandbox, { cwd: "family" })}/package.json`).version).toBe("1.0.1");
});

test("an interrupt ends the commands and removes the scratch area", async () => {
  const sandbox = await useSandbox();
  const build = `node -e "console.log('pid', process.pid); setInterval(() => {}, 1000)"`;
  await createFamily(sandbox, { core: {} }, { ...QUICK, config: { shellCommands: { install: "", build } } });
  const live = startPropagate(sandbox, ["core", "--rehearse"]);
  await live.waitFor(/pid \d+/);
  const pid = Number(/pid (\d+)/.exec(live.text())[1]);
  expect([isRunning(pid), scratchAreas(sandbox).length]).toEqual([true, 1]);

  live.kill("SIGINT");
  expect((await live.exited).code).toBe(130);
  expect([isRunning(pid), scratchAreas(sandbox)]).toEqual([false, []]);
});

test("the mixed fixture, whose commands only echo, passes with nothing installed", async () => {
  const sandbox = await useSandbox();
  sandbox.copyFixture("mixed");
  const run = await rehearse(sandbox, ["core"]);
  expect(new Set(Object.values(run.outcomes)), run.log).toEqual(new Set(["passed"]));
});
