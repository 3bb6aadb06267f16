import { expect, test } from "vitest";
import { commit, createRepository, propagate, remoteOf } from "../support/index.mjs";
import { expectExit, jsonLines, PAIR, useCheapFamily } from "../support/runs.mjs";

test("the summary names the submodules whose new commits the repository around them lacks", async () => {
  const sandbox = await useCheapFamily({ ...PAIR, other: "1.0.0" });
  sandbox.git(".", "init", "--quiet");
  for (const name of ["core", "app", "other"])
    sandbox.git(".", "submodule", "--quiet", "add", remoteOf(sandbox, name), name);
  sandbox.git(".", "submodule", "--quiet", "absorbgitdirs");
  commit(sandbox, ".", "Start");

  const result = await propagate(sandbox, ["core", "--yes"]);

  expectExit(result, 0);
  expect(result.stdout).toContain("Still to commit: the repository '.' has new commits in its submodules app, core.");
  expect(sandbox.git(".", "diff", "--name-only")).toBe("app\ncore");
  const { summary } = jsonLines((await propagate(sandbox, ["other", "--yes", "--json"])).stdout).at(-1);
  expect(summary.submodules).toEqual([{ directory: ".", paths: ["other"] }]);
});

test("a submodule that is not checked out does not hide that git ignores another package", async () => {
  const sandbox = await useCheapFamily({ aa: "1.0.0", ...PAIR }, { git: false, commands: { git: undefined } });
  sandbox.write({ ".gitignore": "aa/\napp/\n" });
  createRepository(sandbox, ".", { remote: false });
  sandbox.git(".", "update-index", "--add", "--cacheinfo", `160000,${sandbox.git(".", "rev-parse", "HEAD")},aa`);
  const result = await propagate(sandbox, ["core", "--yes"]);
  expect([result.code, result.stderr]).toEqual([1, expect.stringContaining("./app is not in a git repository")]);
});
