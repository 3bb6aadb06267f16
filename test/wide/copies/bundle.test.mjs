// A bundle holds whatever its install had, so it shows whether the fix has arrived.
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { expect, test } from "vitest";
import { loadClone } from "../../support/building-first.mjs";
import { lockedVersions, seedOutside } from "../../support/copies.mjs";
import { createFamily, MANAGERS, PROJECT, propagate, useRegistry, useSandbox } from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";
import { publishedFiles } from "../../support/shipped.mjs";

const registry = useRegistry();

const BUILD = `require(${JSON.stringify(join(PROJECT, "node_modules", "esbuild"))})
  .buildSync({ entryPoints: ["index.js"], bundle: true, format: "cjs", outfile: "dist/bundle.js" });`;
const ONE_COPY = `const { lib, plugin } = require("./index.js");
require("node:assert").equal(lib, plugin.lib);`;

const code = (name, state) => ({ "index.js": `exports.state = "${name} is ${state}";\n` });

/** `app` reaches `lib` directly and through `plugin`, which no release moves. Only `plugin` asks for `side`. */
async function useBundler({ manager, strategy, range = "1 - 3", isMember = false }) {
  const sandbox = await useSandbox({ registry });
  await seedOutside(registry, { name: "unrelated", version: "1.0.0" });
  const app = {
    dependencies: { lib: "^1.0.0", plugin: "^1.0.0", unrelated: "^1.0.0" },
    files: ["index.js", "dist"],
    scripts: { prepack: "node build.js", test: "node test.js" },
    tree: {
      "index.js": 'exports.lib = require("lib");\nexports.plugin = require("plugin");\n',
      "build.js": BUILD,
      "test.js": ONE_COPY,
      ".gitignore": "node_modules/\n.yarn/\ndist/\n",
    },
  };
  await createFamily(
    sandbox,
    {
      lib: { manager: "bun", tree: code("lib", "broken") },
      side: { manager: "bun", tree: code("side", "broken") },
      plugin: {
        dependencies: { lib: range, aside: `npm:side@${range}` },
        tree: { "index.js": 'exports.lib = require("lib");\nexports.side = require("aside");\n' },
      },
      app: { manager, lockfile: true, ...(isMember ? { members: { app } } : app) },
    },
    { config: { strategy, runTests: true } },
  );
  await seedOutside(registry, { name: "unrelated", version: "1.1.0" });
  for (const name of ["lib", "side"]) sandbox.write(code(name, "fixed"), name);
  return sandbox;
}

const PRERELEASE = { range: ">=1.0.0 || >=1.0.1-0", args: ["--bump", "prerelease"], version: "1.0.1-rc.0" };

// Each manager moves copies both through the overlay and from the registry when it builds first.
const ALL = [
  { manager: "npm", strategy: "stepwise", isMember: true },
  { manager: "npm", strategy: "together" },
  { manager: "pnpm", strategy: "build-first", isMember: true, ...PRERELEASE },
  { manager: "yarn1", strategy: "together", isMember: true },
  { manager: "yarn4", strategy: "build-first", isMember: true, ...PRERELEASE },
  { manager: "bun", strategy: "build-first", ...PRERELEASE },
  { manager: "bun", strategy: "stepwise", isMember: true },
];

test.each(ALL)(
  "$manager under $strategy publishes one copy, with the fix",
  async ({ args = [], version = "1.0.1", ...family }) => {
    const { manager, isMember } = family;
    const sandbox = await useBundler(family);

    const result = await propagate(sandbox, ["lib", "side", "--yes", ...args]);
    expectExit(result, 0);

    expect(result.output).not.toContain("still installs");
    const bundle = String((await publishedFiles(registry, "app", version))["dist/bundle.js"]);
    expect(bundle.match(/(lib|side) is \w+/g).sort()).toEqual(["lib is fixed", "side is fixed"]);
    const published = {};
    runInNewContext(bundle, { exports: published });
    const cloned = await loadClone(sandbox, "app", manager, { specifier: isMember ? "./packages/app" : "./index.js" });
    for (const { lib, plugin } of [published, cloned]) {
      expect(plugin.lib).toBe(lib);
      expect([lib.state, plugin.side.state]).toEqual(["lib is fixed", "side is fixed"]);
    }
    const locked = ["lib", "side", "plugin", "unrelated"].map((name) => lockedVersions(sandbox, "app", manager, name));
    expect(locked).toEqual([[version], [version], ["1.0.0"], ["1.0.0"]]);
  },
);

test.each(Object.keys(MANAGERS))("a rehearsal with %s passes a test that compares the two copies", async (manager) => {
  const sandbox = await useBundler({ manager });
  const checksSide = `${ONE_COPY}\nrequire("node:assert").equal(plugin.side.state, "side is fixed");`;
  sandbox.write({ "app/test.js": checksSide });
  sandbox.git("app", "commit", "--quiet", "--all", "--message=Test more");

  const result = await propagate(sandbox, ["lib", "side", "--rehearse"]);

  expectExit(result, 0);
  expect(result.output).toMatch(/^passed +app$/m);
  expect(sandbox.git("app", "status", "--porcelain")).toBe("");
});
