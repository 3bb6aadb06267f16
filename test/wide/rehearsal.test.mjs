import { expect, test } from "vitest";
import { changeCode, createFamily, useRegistry, useSandbox } from "../support/index.mjs";
import { REPORTS, rehearse } from "../support/rehearsal.mjs";

const registry = useRegistry();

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
