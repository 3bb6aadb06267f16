// A release is compared with the last one, and the list above the question says what it found.
import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { commit, propagate, useRegistry } from "../../support/index.mjs";
import { configure, expectExit, jsonLines } from "../../support/runs.mjs";
import { publishedFiles, remoteRefs, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const POINTER = `version https://lfs.example/spec/v1\noid sha256:${"a".repeat(64)}\nsize 2048\n`;
const LOST_LICENCE = "core: the tarball lacks LICENSE, which the previous release had.";

/** A family whose `core` was last released with this manifest and these files. */
async function useAfter({ tree, ...fields }, family, options) {
  const used = await useShippingFamily(registry, family, { seed: false, ...options });
  await registry.seed({ name: "core", version: "1.0.0", ...fields }, { tree });
  return used;
}

test("sources whose build goes to the workspace's dist are refused, until publishDirectory names it", async () => {
  const build =
    "mkdir -p ../../dist/core && cp package.json ../../dist/core && cp src/index.ts ../../dist/core/index.js";
  const core = { files: ["src", "index.js"], scripts: { build }, tree: { "src/index.ts": "built" } };
  const kit = { tree: { ".gitignore": "node_modules/\ndist/\n" }, members: { core } };
  const { sandbox, proxy } = await useAfter({ main: "src/index.js", tree: { "src/index.js": "" } }, { kit });
  sandbox.git("kit", "rm", "--quiet", "packages/core/index.js");
  commit(sandbox, "kit", "Keep only the sources");
  const before = remoteRefs(sandbox, "kit");

  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 1);
  expect(result.stderr).toMatch(
    /no entry point, where the previous release had src\/index.js[\s\S]*"publishDirectory"/,
  );
  expect([remoteRefs(sandbox, "kit"), proxy.uploads()]).toEqual([before, []]);

  configure(sandbox, { packages: { core: { publishDirectory: "../../dist/core" } } });
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect((await publishedFiles(registry, "core"))["index.js"]).toBe("built");
});

test("a clone without its LFS files stops a rehearsal and a run, unless checkTarball is off", async () => {
  const last = { tree: { "index.js": "", "logo.png": "PNG", LICENSE: "" } };
  const { sandbox, proxy } = await useAfter(last, { core: { tree: { "logo.png": POINTER } } });
  for (const flag of ["--rehearse", "--yes"]) {
    const result = await propagate(sandbox, ["core", flag]);
    expectExit(result, 1);
    expect(result.stderr).toMatch(/Git LFS pointer in place of logo.png[\s\S]*git lfs pull/);
  }
  expect(proxy.uploads()).toEqual([]);

  configure(sandbox, { checkTarball: false });
  const result = await propagate(sandbox, ["resume", "--yes"]);
  expectExit(result, 0);
  expect(result.output).not.toContain("LICENSE");
});

test.each([["--rehearse"], ["--strategy=stepwise"], ["--strategy=together"]])(
  "with %s, a licence that another tool added is missed",
  async (flag) => {
    const kit = { tree: { LICENSE: "MIT" }, members: { core: {} } };
    const { sandbox } = await useAfter({ tree: { "index.js": "", LICENSE: "MIT" } }, { kit }, { manager: "npm" });
    const result = await propagate(sandbox, ["core", flag, "--json", "--yes"]);
    expectExit(result, 0);
    expect(jsonLines(result.stdout)).toContainEqual({ type: "notice", message: LOST_LICENCE });
  },
);

test("the list above the question has the differences and the warnings, after a resume too", async () => {
  const data = Array.from({ length: 2000 }, (_, at) => (at * 7919) % 10007).join();
  const last = { tree: { "index.js": "", "test.js": "", LICENSE: "", "data.csv": data } };
  const { sandbox } = await useAfter(last, { core: {} }, { config: { strategy: "build-first" } });
  expectExit(await propagate(sandbox, ["core"], { input: "n\n" }), 1);

  const { stdout } = await propagate(sandbox, ["resume"], { input: "n\n" });
  expect(stdout).toMatch(
    /tag v1.0.1\n {4}Shrunk from \d\.\d kB\n {4}2 files gone: LICENSE, data.csv\n {4}core: the tarball lacks LICENSE/,
  );
  const events = jsonLines((await propagate(sandbox, ["resume", "--json"], { input: "y\n" })).stdout);
  expect(events.find(({ type }) => type === "ready").updates[0].tarball).toEqual({
    size: expect.any(Number),
    previousSize: expect.any(Number),
    newFiles: [],
    goneFiles: ["LICENSE", "data.csv"],
    warnings: [LOST_LICENCE],
  });
});

test.skipIf(process.platform === "win32")("a lost executable bit is a warning", async () => {
  const { sandbox } = await useShippingFamily(registry, { core: { tree: { "run.sh": "" } } }, { manager: "npm" });
  const release = async (mode) => {
    chmodSync(sandbox.path("core/run.sh"), mode);
    commit(sandbox, "core", "Change a mode");
    return (await propagate(sandbox, ["core", "--yes"])).stdout;
  };
  expect(await release(0o755)).not.toContain("executable");
  expect(await release(0o644)).toContain("core: run.sh is no longer executable.");
  expect(await registry.versions("core")).toContain("1.0.2");
});

test("a previous release that cannot be downloaded is named, and stops nothing", async () => {
  const { sandbox, proxy } = await useShippingFamily(registry, { core: { tree: { fixture: POINTER } } });
  proxy.answer(({ kind }) => kind === "tarball" && [404, { error: "Not found." }]);
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout).toContain("core: 1.0.0 cannot be downloaded, so the tarball is not compared with it.");
});

test("a changelog that postversion writes is judged after that script, and not before", async () => {
  const postversion = "echo Unreleased >> CHANGELOG.md && git commit --quiet --all --no-edit --amend";
  const core = { scripts: { postversion }, tree: { "CHANGELOG.md": "## 1.0.0\n" } };
  const config = { strategy: "build-first", postversion: true };
  const { sandbox } = await useShippingFamily(registry, { core }, { config });
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  const [before, after] = result.stdout.split("No test ran");
  expect(before).not.toContain("does not name");
  expect(after).toContain("core: CHANGELOG.md does not name 1.0.1");
});

test("the list says where no test ran", async () => {
  const dependent = (scripts) => ({ dependencies: { core: "^1.0.0" }, scripts: { test: "true", ...scripts } });
  const family = {
    core: { scripts: { test: "exit 1" } },
    stepped: dependent(),
    versioned: dependent({ preversion: "bun run test" }),
    packed: dependent({ prepublishOnly: "bun run check", check: "bun run test" }),
  };
  const config = { strategy: "build-first", packages: { stepped: { shellCommands: { test: "true" } } } };
  const { sandbox } = await useShippingFamily(registry, family, { config });
  const { stdout } = await propagate(sandbox, ["core"], { input: "n\n" });
  expect(stdout).toMatch(/\nNo test ran for core@1.0.1\. .*--run-tests.*\n\nRelease these 4 updates\?/);
  const events = jsonLines((await propagate(sandbox, ["resume", "--json"], { input: "n\n" })).stdout);
  const { updates } = events.find(({ type }) => type === "ready");
  expect(updates.filter(({ untested }) => untested).map(({ name }) => name)).toEqual(["core"]);
});
