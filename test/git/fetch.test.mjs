import { expect, test } from "vitest";
import { Git } from "../../src/git/git";
import { fetchTips } from "../../src/git/merges";
import { fetchLag } from "../../src/git/pull";
import { Turns } from "../../src/system/limiter";
import { commit, createRepository, useSandbox } from "../support/index.mjs";
import { inClone } from "../support/reviews.mjs";

const TRACKING = "refs/remotes/origin/main";
const FETCHERS = {
  "the wait for a merge": async (git) => (await fetchTips(git, "origin", ["main"], undefined)).get("main"),
  "--pull": async (git) => (await fetchLag(git, undefined, new Turns())).tip,
};

/** A clone that lacks its remote's newest commit. */
async function useCloneBehind() {
  const sandbox = await useSandbox();
  sandbox.write({ "core/index.js": "" });
  createRepository(sandbox, "core");
  const tip = inClone(sandbox, "core", (_, clone) => commit(sandbox, clone, "Theirs", { "theirs.js": "" }));
  return { sandbox, tip, git: new Git(sandbox.path("core"), { env: sandbox.env }) };
}

test.each(Object.keys(FETCHERS))("%s outlasts another fetch that moves the same remote branch", async (name) => {
  const { sandbox, tip, git } = await useCloneBehind();
  const other = sandbox.git("core", "commit-tree", "-p", "HEAD", "-m", "Other", "HEAD^{tree}");
  // The remote runs this hook after the fetch has read the branch's old value, and before it writes the new one.
  const interfere = `git --git-dir='${sandbox.path("core/.git")}' update-ref ${TRACKING} ${other};`;
  sandbox.git("core", "config", "--global", "uploadpack.packObjectsHook", interfere);

  expect(await FETCHERS[name](git)).toBe(tip);
  expect(sandbox.git("core", "log", "--walk-reflogs", "-2", "--format=%H", TRACKING)).toBe(`${tip}\n${other}`);
});

test.each(Object.keys(FETCHERS))("%s keeps an unpushed tag, though git is set to prune tags", async (name) => {
  const { sandbox, tip, git } = await useCloneBehind();
  for (const key of ["fetch.prune", "fetch.pruneTags"]) sandbox.git("core", "config", key, "true");
  sandbox.git("core", "tag", "v1.0.1");

  expect(await FETCHERS[name](git)).toBe(tip);
  expect(sandbox.git("core", "tag")).toBe("v1.0.1");
});

test("a lock that is never lifted is an error that names it", async () => {
  const { sandbox, git } = await useCloneBehind();
  sandbox.write({ [`core/.git/${TRACKING}.lock`]: "" });
  await expect(fetchTips(git, "origin", ["main"], undefined)).rejects.toThrow("origin/main.lock");
});
