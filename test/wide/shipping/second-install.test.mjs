// A run that builds first installs again after the build, and the install's scripts must not change what ships.
import { expect, test } from "vitest";
import { propagate, useRegistry } from "../../support/index.mjs";
import { expectExit, ledger } from "../../support/runs.mjs";
import { atPushedTag, BUILD, built, publishedFiles, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const OVERWRITE = "mkdir -p dist && printf dev > dist/index.js";
const COUNTED_BUILD = `${BUILD} && echo built >> "$HOME/builds"`;

async function release(app, config) {
  const family = { core: {}, app: { ...app, dependencies: { core: "^1.0.0" } } };
  const { sandbox } = await useShippingFamily(registry, family, {
    lockfile: true,
    commands: { install: undefined },
    config: { strategy: "build-first", ...config },
  });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  return { sandbox, shipped: (await publishedFiles(registry, "app"))["dist/index.js"] };
}

test.each(["build-first", "together"])("%s: a tracked build is tagged as it was packed", async (strategy) => {
  const scripts = { postinstall: OVERWRITE, build: COUNTED_BUILD };
  const tree = { "src/index.js": "built", "dist/index.js": "old" };
  const { sandbox, shipped } = await release({ main: "dist/index.js", scripts, tree }, { strategy });
  expect([shipped, atPushedTag(sandbox, "app", "dist/index.js")]).toEqual(["built", "built"]);
  expect(atPushedTag(sandbox, "app", "bun.lock")).toContain("core@1.0.1");
  expect([sandbox.git("app", "status", "--short"), ledger(sandbox, "builds")]).toEqual(["", ["built"]]);
});

test("a file that the install writes is tagged as it was packed, or else as the second install left it", async () => {
  const postinstall = 'echo x >> "$HOME/installs" && cp "$HOME/installs" dist/index.js && cp "$HOME/installs" notes';
  const tree = { "dist/index.js": "", notes: "" };
  const { sandbox, shipped } = await release({
    main: "dist/index.js",
    files: ["dist"],
    scripts: { postinstall },
    tree,
  });
  const installs = ledger(sandbox, "installs");
  expect(atPushedTag(sandbox, "app", "dist/index.js")).toBe(shipped.trim());
  expect(atPushedTag(sandbox, "app", "notes")).toBe(installs.join("\n"));
});

test.each([
  ["overwrites it", OVERWRITE, 2],
  ["leaves it alone", "true", 1],
])("a custom publish ships an ignored build where the install %s", async (_, postinstall, builds) => {
  const app = built({ scripts: { postinstall, build: COUNTED_BUILD } });
  const { sandbox, shipped } = await release(app, { packages: { app: { shellCommands: { publish: "bun publish" } } } });
  expect([shipped, ledger(sandbox, "builds").length]).toEqual(["original", builds]);
});
