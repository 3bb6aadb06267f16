// A package in a subdirectory of its repository may be built from the files around it.
import { expect, test } from "vitest";
import { commit, createRepository, propagate, repositoryState, useRegistry } from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";
import { atPushedTag, built, publishedFiles, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();

async function useBindings(directory, { scripts, ...options } = {}) {
  const source = `${"../".repeat(directory.split("/").length)}src/lib.js`;
  const build = `mkdir -p dist && cp ${source} dist/index.js`;
  const core = built({ name: "core", git: false, scripts: { build, ...scripts } });
  const config = { depth: 3, ...options.config };
  const { sandbox } = await useShippingFamily(registry, { [`engine/${directory}`]: core }, { ...options, config });
  sandbox.write({ "engine/src/lib.js": "broken", "engine/VERSION": "1.0.0\n" });
  createRepository(sandbox, "engine", { tags: ["v1.0.0"] });
  return sandbox;
}

test.each([
  ["stepwise", "js"],
  ["build-first", "bindings/node"],
])("%s builds again after a fix is committed outside %s", async (strategy, directory) => {
  const commands = { test: "grep -q fixed dist/index.js" };
  const sandbox = await useBindings(directory, { config: { strategy }, commands });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  sandbox.write({ "engine/src/lib.js": "fixed" });
  sandbox.git("engine", "commit", "--quiet", "--message=Fix", "src/lib.js");

  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect((await publishedFiles(registry, "core"))["dist/index.js"]).toBe("fixed");
  expect(atPushedTag(sandbox, "engine", "src/lib.js")).toBe("fixed");
});

test("an uncommitted change outside it is named, and stays uncommitted", async () => {
  const sandbox = await useBindings("js");
  sandbox.write({ "engine/src/lib.js": "in progress" });
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout).toContain("the tag lacks these uncommitted changes, which its build may have read: src/lib.js");
  expect(sandbox.git("engine", "diff", "--name-only")).toBe("src/lib.js");
});

test.each(["stepwise", "together"])("%s takes its own commit of a file outside it for no change", async (strategy) => {
  const scripts = { version: "echo $npm_package_version > ../VERSION" };
  const sandbox = await useBindings("js", { scripts, config: { strategy } });
  commit(sandbox, "engine", "Fix", { "src/lib.js": "fixed" });
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.output).not.toContain("done again");
  expect([atPushedTag(sandbox, "engine", "VERSION"), repositoryState(sandbox, "engine").clean]).toEqual([
    "1.0.1",
    true,
  ]);
});
