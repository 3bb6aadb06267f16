import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { changeCode, createFamily, propagate, useProxy, useRegistry, useSandbox } from "../support/index.mjs";
import { REPORTS, rehearse, scratchAreas } from "../support/rehearsal.mjs";

const registry = useRegistry();

test("a break that only a test two levels down notices fails there, and passes once mended, touching nothing", async () => {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  const forbidden = `node -e "require('fs').writeFileSync(process.env.HOME + '/ran', '')"`;
  const scripts = { prepublish: forbidden, prepublishOnly: forbidden, publish: forbidden, postpublish: forbidden };
  const check = 'require("assert").notEqual(require("middle").dependencies.core.mark, "broken", "core is broken");';
  await createFamily(
    sandbox,
    {
      core: { scripts },
      middle: { dependencies: { core: "^1.0.0" } },
      top: { dependencies: { middle: "^1.0.0" }, scripts: { test: "node test.js" }, tree: { "test.js": check } },
    },
    { config: { shellCommands: { poll: forbidden, git: forbidden, publish: forbidden } } },
  );
  const rehearseWith = async (mark) => {
    changeCode(sandbox, "core", mark);
    const before = sandbox.snapshot(".", { ignore: [] });
    const run = await propagate(sandbox, ["core", "--rehearse", "--quietly"]);
    expect(sandbox.snapshot(".", { ignore: [] })).toEqual(before);
    return run;
  };

  const broken = await rehearseWith("broken");
  expect(broken.code).toBe(1);
  expect(broken.stdout).toMatch(/passed +core\npassed +middle\nfailed +top at test \(broken by this change\)\n/);
  const [, log] = /top: test failed.*\nLog: (.*)/.exec(broken.stderr);
  expect(readFileSync(log, "utf8")).toContain("core is broken");
  expect(sandbox.readJson(`${/copy: (.*)/.exec(broken.stdout)[1]}/package.json`)).toMatchObject({
    version: "1.0.1",
    dependencies: { middle: "^1.0.1" },
  });
  const kept = scratchAreas(sandbox);

  const mended = await rehearseWith("mended");
  expect(mended.code, mended.output).toBe(0);
  expect(scratchAreas(sandbox)).toEqual(kept);
  expect(proxy.requests.filter(({ kind }) => kind === "upload")).toEqual([]);
  expect(sandbox.exists(`${sandbox.home}/ran`)).toBe(false);
});

test("a first release is rehearsed with the unpublished packages that it needs", async () => {
  const sandbox = await useSandbox({ registry });
  await createFamily(
    sandbox,
    {
      base: {},
      helper: { dependencies: { base: "^1.0.0" } },
      core: {},
      app: { private: true, dependencies: { core: "^1.0.0", helper: "^1.0.0" }, ...REPORTS },
    },
    { git: false, seed: false, manager: "bun" },
  );
  sandbox.write({ "core/package.json": { ...sandbox.readJson("core/package.json"), version: "1.1.0" } });

  const run = await rehearse(sandbox, ["core", "--bump", "current"]);
  expect(run.outcomes, run.log).toEqual({ core: "passed", app: "passed" });
  expect(run.seenBy("app")).toEqual({
    core: "1.1.0 original",
    helper: "1.0.0 original",
    "helper>base": "1.0.0 original",
  });
  expect(run.events).toContainEqual({
    type: "notice",
    message: expect.stringContaining("does not serve helper@1.0.0"),
  });
});

test("what a rehearsal has packed is installed without any registry", async () => {
  const sandbox = await useSandbox();
  const app = { dependencies: { core: "^1.0.0" }, ...REPORTS };
  await createFamily(sandbox, { core: {}, app }, { git: false, manager: "bun" });
  const run = await rehearse(sandbox, ["core"]);
  expect(run.seenBy("app"), run.log).toEqual({ core: "1.0.1 original" });
});

test("a registry that fails is an error, and no working tree stands in for a published version", async () => {
  const proxy = await useProxy(registry);
  const sandbox = await useSandbox({ registry: proxy });
  const app = { dependencies: { core: "^1.0.0", helper: "^1.0.0" } };
  await createFamily(sandbox, { core: {}, helper: {}, app }, { git: false, manager: "bun" });
  proxy.fail(503, { times: Infinity, match: "helper" });
  const run = await rehearse(sandbox, ["core"]);
  expect([run.code, run.steps]).toEqual([1, []]);
  expect(run.events.at(-1).error.message).toMatch(/registry of helper cannot be reached.*503/);
});

test("a dependent whose range needs no change is tested with the new version, unless it is ignored", async () => {
  const sandbox = await useSandbox({ registry });
  const loose = { dependencies: { core: "^1" }, ...REPORTS };
  const family = { core: {}, loose, skipped: loose, old: { dependencies: { core: "^1 <1.0.1" }, ...REPORTS } };
  await createFamily(sandbox, family, { git: false, manager: "bun", lockfile: true });
  changeCode(sandbox, "core");
  const run = await rehearse(sandbox, ["core", "--exclude", "skipped"]);
  expect(run.outcomes, run.log).toEqual({ core: "passed", loose: "passed" });
  expect(run.seenBy("loose")).toEqual({ core: "1.0.1 fixed" });
});

test("a linked member is tested against its sibling's tarball", async () => {
  const sandbox = await useSandbox({ registry });
  const tree = { "index.js": 'require("./forgotten.js");', "forgotten.js": "" };
  const members = { core: { files: ["index.js"], tree }, app: { dependencies: { core: "^1.0.0" }, ...REPORTS } };
  await createFamily(sandbox, { kit: { members } }, { git: false, manager: "bun" });
  const run = await rehearse(sandbox, ["core"]);
  expect(run.outcomes, run.log).toEqual({ "kit/packages/core": "passed", "kit/packages/app": "failed at test" });
  expect(run.log).toContain("Cannot find module './forgotten.js'");
});
