import { describe, expect, test } from "vitest";
import { changeCode, createFamily, MANAGERS, useRegistry, useSandbox } from "../support/index.mjs";
import { REPORTS, rehearse } from "../support/rehearsal.mjs";

const registry = useRegistry();
const CI = { env: { CI: "true" } };
const FIXED = "2.0.1 fixed";

async function rehearseFix(sandbox, args, options) {
  const before = sandbox.snapshot();
  const run = await rehearse(sandbox, args, options);
  expect(run.code, run.log).toBe(0);
  expect(sandbox.snapshot()).toEqual(before);
  return run;
}

describe.each(Object.keys(MANAGERS))("%s", (manager) => {
  test("installs the new code directly, transitively and under an alias, while a held range keeps its release", async () => {
    const sandbox = await useSandbox({ registry });
    const tree = { "index.js": 'module.exports = { version: "1.0.0", mark: "old", dependencies: {} };' };
    await registry.seed({ name: "@org/core", version: "1.0.0" }, { tree });
    const forbidden = `node -e "require('fs').writeFileSync(process.env.HOME + '/published', '')"`;
    const scripts = { prepublish: forbidden, prepublishOnly: forbidden, publish: forbidden, postpublish: forbidden };
    await createFamily(
      sandbox,
      {
        core: { name: "@org/core", version: "2.0.0", scripts },
        legacy: { dependencies: { "@org/core": "^1.0.0" } },
        middle: { dependencies: { "@org/core": "^2.0.0", kernel: "npm:@org/core@~2.0.0" }, ...REPORTS },
        app: { private: true, dependencies: { middle: "^1.0.0", legacy: "^1.0.0" }, lockfile: true, ...REPORTS },
      },
      { manager, git: false },
    );
    changeCode(sandbox, "core");

    const run = await rehearseFix(sandbox, ["core"], CI);
    expect(run.seenBy("middle")).toEqual({ "@org/core": FIXED, kernel: FIXED });
    expect(run.seenBy("app")).toEqual({
      middle: "1.0.1 original",
      "middle>@org/core": FIXED,
      "middle>kernel": FIXED,
      legacy: "1.0.0 original",
      "legacy>@org/core": "1.0.0 old",
    });
    expect(sandbox.exists(`${sandbox.home}/published`)).toBe(false);
  });

  test("takes a prerelease out of a workspace and back in, though nothing was ever published", async () => {
    const sandbox = await useSandbox({ registry });
    const modern = !["npm", "yarn1"].includes(manager);
    const sibling = modern ? "workspace:^" : "^1.0.0";
    const members = {
      words: {},
      printer: { dependencies: { core: modern ? "catalog:" : "^2.0.0", words: sibling } },
      cli: { private: true, dependencies: { printer: sibling, theme: "^1.0.0" }, ...REPORTS },
    };
    await createFamily(
      sandbox,
      {
        core: { version: "2.0.0", manager: "bun" },
        kit: { manager, members, catalog: modern ? { core: "^2.0.0" } : undefined },
        theme: { dependencies: { printer: "^1.0.0" }, manager: "bun" },
      },
      { git: false, seed: false },
    );
    changeCode(sandbox, "core");

    const run = await rehearseFix(sandbox, ["core", "--bump", "prepatch"]);
    expect(run.seenBy("kit/packages/cli")).toMatchObject({
      "printer>core": "2.0.1-rc.0 fixed",
      "theme>printer": "1.0.1-rc.0 original",
      "theme>printer>core": "2.0.1-rc.0 fixed",
      "theme>printer>words": "1.0.0 original",
    });
  });
});

test.each(["npm", "pnpm"])(
  "%s: an override of the user's that moves along gets the tarball, as does a peer",
  async (manager) => {
    const sandbox = await useSandbox({ registry });
    const overrides = { core: "^2.0.0" };
    await createFamily(
      sandbox,
      {
        core: { version: "2.0.0", manager: "bun" },
        plugin: { peerDependencies: { core: "2.0.0" }, scripts: { test: "node -p \"require('core').mark\"" } },
        app: {
          private: true,
          dependencies: { core: "^2.0.0", plugin: "^1.0.0" },
          ...(manager === "npm" ? { overrides } : { pnpm: { overrides } }),
          ...REPORTS,
        },
      },
      { manager, git: false },
    );
    changeCode(sandbox, "core");

    const run = await rehearseFix(sandbox, ["core"]);
    expect(run.events).toContainEqual(expect.objectContaining({ name: "plugin", step: "test", line: "fixed" }));
    expect(run.seenBy("app")).toEqual({ core: FIXED, plugin: "1.0.1 original" });
  },
);
