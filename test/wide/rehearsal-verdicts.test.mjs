import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import {
  changeCode,
  commit,
  createFamily,
  createRepository,
  MANAGERS,
  startPropagate,
  useProxy,
  useRegistry,
  useSandbox,
} from "../support/index.mjs";
import { rehearse, scratchAreas } from "../support/rehearsal.mjs";

const registry = useRegistry();

const FAILS = "exit 1";
const CHECK = 'require("assert").notEqual(require("core").mark, "broken", "core is broken");';
/** A dependent of `core`, whose `node check.js` fails with the change alone. */
const user = (scripts, fields) => ({
  dependencies: { core: "^1.0.0" },
  scripts,
  tree: { "check.js": CHECK },
  ...fields,
});
const BREAKS = { test: "node check.js" };

async function rehearseBreak(family, { origin = "core", sandbox: given, ...defaults } = {}) {
  const sandbox = given ?? (await useSandbox({ registry }));
  await createFamily(sandbox, family, { git: false, manager: "bun", ...defaults });
  changeCode(sandbox, origin, "broken");
  return { sandbox, ...(await judge(sandbox)) };
}

async function judge(sandbox) {
  const run = await rehearse(sandbox, ["core"]);
  const failed = run.results.filter(({ outcome }) => outcome === "failed");
  expect(run.code, run.log).toBe(1);
  return {
    ...run,
    verdicts: Object.fromEntries(failed.map(({ name, step, before = "none" }) => [name, `${step} ${before}`])),
    notices: run.events.flatMap(({ type, message }) => (type === "notice" ? message : [])).join("\n"),
  };
}

test.each(Object.keys(MANAGERS))("with %s, the second try has nothing of the change", async (manager) => {
  // The build fixes what the test sees, and the range admits the new version.
  const scripts = { build: `node -p "require('core').mark" > built`, test: "grep original built" };
  const app = user(scripts, { private: true, manager, lockfile: true });
  const run = await rehearseBreak({ core: {}, app });
  expect(run.verdicts, run.log).toEqual({ app: "test passed" });
  expect(run.sandbox.read(`${run.results[1].scratch}/built`)).toBe("broken\n");
  expect(scratchAreas(run.sandbox)).toHaveLength(1);
});

test("each step gets its verdict, and the second tries show only as notices", async () => {
  const run = await rehearseBreak({
    core: {},
    a: user({ test: `node -p "require('core').mark" && exit 1` }),
    b: user({ build: "node check.js", test: FAILS }),
    c: user({ postinstall: "node check.js" }),
    d: user({ preversion: "node check.js" }),
    e: user({ prepack: "node check.js" }),
    f: user({ prepack: FAILS }),
    // Its own bump breaks it, and a version script builds it.
    g: user({ test: `node -e "process.exit(+(require('./package.json').version !== '1.0.0'))"` }),
    h: user({ version: "cp check.js built.js", test: "node built.js" }),
    loose: user(BREAKS, { dependencies: { core: "^1" } }),
  });

  expect(run.verdicts, run.log).toEqual({
    ...{ a: "test failed", b: "build passed", c: "install passed", d: "version passed", e: "pack passed" },
    ...{ f: "pack failed", g: "test passed", h: "test passed", loose: "test passed" },
  });
  const last = run.events.findLastIndex(({ type }) => type === "progress");
  expect(run.events.slice(last + 1).map(({ type }) => type)).toEqual([
    ...Array(9).fill("notice"),
    "rehearsal",
    undefined,
  ]);
  expect(run.events.filter(({ type }) => type === "step-failed")).toHaveLength(9);
  const { log } = run.results.find(({ name }) => name === "a");
  const marks = [log, log.replace(".log", "-before.log")].map((file) => readFileSync(file, "utf8").match(/^\w+$/gm));
  expect(marks).toEqual([["broken"], ["original"]]);
  const { message, hint } = run.events.at(-1).error;
  expect(message).toContain("Also failed: b at build (broken by this change)");
  expect(hint).toMatch(/^a also fails .* failing already/);
});

test("there is no verdict where the second try could mislead", async () => {
  const run = await rehearseBreak(
    {
      core: {},
      unpublished: { seed: false },
      early: user({ build: "! node check.js", test: FAILS }),
      uninstallable: user({ postinstall: FAILS }),
      lacking: user(BREAKS, { dependencies: { core: "^1.0.0", unpublished: "^1.0.0" } }),
      local: user(BREAKS, { dependencies: { core: "file:../core" }, private: true }),
      killed: user({}),
    },
    { config: { packages: { killed: { shellCommands: { test: "node check.js || kill -9 $$" } } } } },
  );

  expect(run.verdicts, run.log).toEqual({
    ...{ early: "test none", uninstallable: "install none", lacking: "test none" },
    ...{ local: "test none", killed: "test none" },
  });
  expect(run.notices).toMatch(/whether early .*: the second try stopped at the build step/);
  expect(run.notices).toMatch(/whether uninstallable .*: its published dependencies cannot be installed/);
  expect(run.notices).toMatch(/whether lacking .*: the registry does not serve unpublished@1.0.0/);
  expect(run.notices).toMatch(/whether local .*: it gets core from disk/);
  expect(run.notices).toMatch(/whether killed .*: the failure does not come from the package/);
});

test("a follow-up's install gets a verdict", async () => {
  const hates = `node -e "process.exit(+(require('top/package.json').version !== '1.0.0'))"`;
  const middle = user({ postinstall: hates }, { devDependencies: { top: "1.0.0" } });
  const run = await rehearseBreak(
    { core: {}, middle, top: { dependencies: { middle: "^1.0.0" } } },
    { config: { allowCycles: true, packages: { top: { shellCommands: { install: "" } } } } },
  );
  expect(
    run.results.filter(({ before }) => before),
    run.log,
  ).toMatchObject([{ name: "middle", followUp: true, before: "passed" }]);
});

test("a package that is mended during the rehearsal gets no verdict", async () => {
  const sandbox = await useSandbox({ registry });
  const app = user({ test: `test -f mended || ! touch ${sandbox.path("app/mended")}` });
  const run = await rehearseBreak({ core: {}, app }, { sandbox });
  expect([run.verdicts, run.notices]).toEqual([{ app: "test none" }, expect.stringContaining("were edited")]);
});

test("an origin is not tried again", async () => {
  const run = await rehearseBreak({ core: { scripts: { test: FAILS } } });
  expect([run.verdicts, run.notices]).toEqual([{ core: "test none" }, ""]);
});

test.each(["npm", "pnpm"])("with %s, a linked origin is put back to its tag for the second try", async (manager) => {
  const range = manager === "npm" ? "^1.0.0" : "workspace:^";
  const member = (scripts, name = "core") => user(scripts, { dependencies: { [name]: range } });
  // The tag's manifest has live publish scripts, and npm runs this one at an install.
  const core = { scripts: { prepublish: 'touch "$HOME/ran"', build: "test ! -e added.js || touch built" } };
  const members = {
    core,
    middle: member({}),
    broken: member({ test: "test ! -e ../core/built && node check.js" }),
    failing: member({ test: FAILS }),
    above: member(
      { test: `node -e "process.exit(+(require('middle').dependencies.core.mark === 'broken'))"` },
      "middle",
    ),
  };
  const sandbox = await useSandbox({ registry });
  const local = user(BREAKS, { dependencies: { core: "file:../kit/packages/core" }, private: true });
  await createFamily(sandbox, { kit: { manager, members }, ...(manager === "npm" && { local }) });
  commit(sandbox, "kit", "Add a file", { "packages/core/added.js": "" });
  changeCode(sandbox, "kit/packages/core", "broken");
  const before = [sandbox.snapshot("kit/packages"), sandbox.git("kit", "status", "--short")];

  const run = await judge(sandbox);

  expect(run.verdicts, run.log).toEqual({
    ...{ broken: "test passed", failing: "test failed", above: "test passed" },
    ...(manager === "npm" && { local: "test passed" }),
  });
  expect([sandbox.snapshot("kit/packages"), sandbox.git("kit", "status", "--short")]).toEqual(before);
  expect(sandbox.exists(`${sandbox.home}/ran`)).toBe(false);
});

test("without tags, a member gets a verdict unless it is linked to a package of the plan", async () => {
  const above = { dependencies: { middle: "workspace:^" }, scripts: { test: FAILS } };
  const tooled = user({ test: "node ../tool/built.js && node check.js" }, { devDependencies: { tool: "workspace:*" } });
  const tool = { private: true, scripts: { build: "touch built.js" } };
  const run = await rehearseBreak(
    {
      home: { members: { core: {}, sibling: user(BREAKS) } },
      kit: { members: { middle: user({}), above, tooled, tool } },
      rooted: { scripts: { build: "node packages/left/check.js" }, members: { left: user({}), right: user({}) } },
      shared: { members: { one: user({ postinstall: "node check.js" }), two: user({}) } },
    },
    { origin: "home/packages/core" },
  );
  expect(run.verdicts, run.log).toEqual({
    ...{ sibling: "test none", above: "test none", tooled: "test passed" },
    ...{ one: "install passed", two: "install passed", left: "build passed", right: "build passed" },
  });
});

test("beside an origin's changed files, only a second try that passes counts", async () => {
  const sandbox = await useSandbox({ registry });
  const reaching = user(BREAKS, { tree: { "check.js": CHECK.replace('"core"', '"../core"') } });
  await createFamily(sandbox, { core: {}, app: user(BREAKS), reaching }, { git: false, manager: "bun" });
  createRepository(sandbox, ".", { remote: false });
  changeCode(sandbox, "core", "broken");
  expect((await judge(sandbox)).verdicts).toEqual({ app: "test passed", reaching: "test none" });
});

test.each([
  ["through the overlay", "patch"],
  ["of an origin that is out", "none"],
])("a registry that fails an install %s is not the change's doing", async (_, bump) => {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  const app = { dependencies: { core: "1.0.0", outside: "^1.0.0" } };
  await proxy.seed({ name: "outside", version: "1.0.0" });
  await proxy.seed({ name: "core", version: "1.0.0" });
  await createFamily(sandbox, { core: "1.1.0", app }, { git: false, manager: "bun" });
  proxy.fail(503, { times: Infinity, match: "outside" });
  const run = await rehearse(sandbox, ["core", "--bump", bump]);
  expect(run.results.at(-1), run.log).toMatchObject({ name: "app", step: "install" });
  expect(run.stdout).toContain("the failure does not come from the package");
});

test("an interrupt during a second try keeps the results and the failed copy", async () => {
  const sandbox = await useSandbox({ registry });
  const app = user({ test: 'node check.js && touch "$HOME/again" && sleep 60' });
  await createFamily(sandbox, { core: {}, app }, { git: false, manager: "bun" });
  changeCode(sandbox, "core", "broken");
  const live = startPropagate(sandbox, ["core", "--rehearse"]);
  await expect.poll(() => sandbox.exists(`${sandbox.home}/again`), { timeout: 60_000 }).toBe(true);
  live.kill("SIGINT");
  const { code, stdout } = await live.exited;
  expect([code, stdout]).toEqual([130, expect.stringContaining("failed  app at test\n")]);
  expect(scratchAreas(sandbox)).toHaveLength(1);
  expect(sandbox.exists(/copy: (.*)/.exec(stdout)[1])).toBe(true);
});
