import { expect, test } from "vitest";
import { commit, createFamily, propagate, useSandbox } from "../support/index.mjs";

/** A fix and its release are tagged, and then rebased onto a colleague's commit. */
async function useRebasedRelease(tag, { directory = "core", family = { core: {} } } = {}) {
  const sandbox = await useSandbox();
  await createFamily(sandbox, family);
  const [repository] = Object.keys(family);
  const git = (...args) => sandbox.git(repository, ...args);
  const add = (message, tree) => {
    sandbox.write(tree, directory);
    commit(sandbox, repository, message);
  };
  git("checkout", "--quiet", "-b", "colleague");
  add("feat: a colleague's feature", { "feature.js": "1" });
  git("checkout", "--quiet", "main");
  add("fix: our fix", { "fix.js": "1" });
  add("Release", { "package.json": { ...sandbox.readJson(`${directory}/package.json`), version: "1.0.1" } });
  git("tag", "--message", tag, tag);
  git("rebase", "--quiet", "colleague");
  const json = async (...args) => JSON.parse((await propagate(sandbox, [...args, "--json"])).stdout);
  return { json, git, add };
}

test("a commit that lies under a rebased release commit is unreleased, and the rebased commits are not", async () => {
  const { json, add } = await useRebasedRelease("v1.0.1");

  expect((await json("--changed", "--bump", "auto", "--dry-run")).updates).toMatchObject([
    { name: "core", version: { to: "1.1.0" }, ships: { commits: 1, features: 1 } },
  ]);
  add("fix: a later fix", { "later.js": "1" });
  expect((await json("status")).unreleased).toMatchObject([
    { name: "core", commits: ["fix: a later fix", "feat: a colleague's feature"] },
  ]);
});

test("in a workspace, only the member that the commit changed has it", async () => {
  const family = { kit: { members: { core: {}, app: {} } } };
  const { json } = await useRebasedRelease("core@1.0.1", { directory: "kit/packages/core", family });

  expect((await json("status")).unreleased).toMatchObject([{ name: "core", commits: ["feat: a colleague's feature"] }]);
});

test("a tag in an unrelated history says nothing about the branch", async () => {
  const { json, git } = await useRebasedRelease("v1.0.1");
  git("tag", "--force", "v1.0.1", git("commit-tree", "-m", "Imported", "v1.0.1^{tree}"));

  expect((await json("status")).unreleased).toEqual([]);
});
