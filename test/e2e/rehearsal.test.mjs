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
  expect(broken.stdout).toMatch(/passed +core\npassed +middle\nfailed +top at test\n/);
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

test("a file that a wrong files field leaves out fails the dependent, though the registry's copy has it", async () => {
  const sandbox = await useSandbox({ registry });
  await createFamily(
    sandbox,
    {
      core: { scripts: { test: "node index.js" }, tree: { "index.js": 'require("./lib/sum.js");', "lib/sum.js": "" } },
      app: { private: true, dependencies: { core: "^1.0.0" }, scripts: { test: "node test.js" } },
    },
    { git: false },
  );
  sandbox.write({ "core/package.json": { ...sandbox.readJson("core/package.json"), files: ["index.js"] } });

  const run = await rehearse(sandbox, ["core"]);
  expect(run.outcomes).toEqual({ core: "passed", app: "failed at test" });
  expect(run.log).toContain("Cannot find module './lib/sum.js'");
});

test("a first release is rehearsed without any registry, with the unpublished packages that it needs", async () => {
  const sandbox = await useSandbox();
  await createFamily(
    sandbox,
    {
      base: {},
      helper: { dependencies: { base: "^1.0.0" } },
      core: {},
      app: { private: true, dependencies: { core: "^1.0.0", helper: "^1.0.0" }, ...REPORTS },
    },
    { git: false, manager: "bun" },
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

test("a follow-up installs the deferred version, and is neither built nor packed", async () => {
  const sandbox = await useSandbox({ registry });
  await createFamily(
    sandbox,
    {
      library: { devDependencies: { builder: "^1.0.0" }, ...REPORTS },
      builder: { dependencies: { library: "^1.0.0" }, ...REPORTS },
    },
    { git: false },
  );
  const postinstall = `node -p "'builder ' + require('builder').version"`;
  sandbox.write({
    ".propagaterc": { packages: { library: { shellCommands: { install: `npm install && ${postinstall}` } } } },
  });
  changeCode(sandbox, "library");

  const run = await rehearse(sandbox, ["library"]);
  expect(run.outcomes, run.log).toEqual({ library: "passed", builder: "passed", "library (follow-up)": "passed" });
  expect(run.seenBy("builder")).toEqual({ library: "1.0.1 fixed" });
  expect(run.log.match(/^builder \S+$/gm)).toEqual(["builder 1.0.0", "builder 1.0.1"]);
  expect(run.steps.filter((step) => step.includes("follow-up"))).toEqual([
    "library (follow-up) save",
    "library (follow-up) install",
  ]);
});

test("a workspace range that npm would publish as it stands fails the dependent's install, unless another manager packs", async () => {
  const sandbox = await useSandbox({ registry });
  await createFamily(
    sandbox,
    {
      kit: { members: { words: {}, printer: { dependencies: { words: "workspace:^" } } } },
      app: { private: true, dependencies: { printer: "^1.0.0" }, manager: "npm" },
    },
    { git: false, manager: "bun", config: { shellCommands: { publish: "npm publish" } } },
  );
  const run = await rehearse(sandbox, ["printer"]);
  expect(run.outcomes).toEqual({ "kit/packages/printer": "passed", app: "failed at install" });
  expect(run.log).toContain("workspace:");

  sandbox.write({ ".propagaterc": { shellCommands: { publish: "bun pm pack && npm publish *.tgz" } } });
  expect((await rehearse(sandbox, ["printer"])).outcomes).toEqual({ "kit/packages/printer": "passed", app: "passed" });
});
