import { expect, test } from "vitest";
import { addRelease } from "../support/histories.mjs";
import { commit, createRepository, propagate } from "../support/index.mjs";
import { inClone } from "../support/reviews.mjs";
import { expectExit, failsIn, ledger, PAIR, useCheapFamily } from "../support/runs.mjs";

const pushElsewhere = (sandbox, directory, tree = { "theirs.js": "" }) =>
  inClone(sandbox, directory, (_, clone) => commit(sandbox, clone, "Their work", tree));
const headOf = (sandbox, directory) => sandbox.git(directory, "rev-parse", "HEAD");

test("--pull fast-forwards what is behind, and plans from what it has pulled", async () => {
  const sandbox = await useCheapFamily({ ...PAIR, late: "1.0.0" });
  inClone(sandbox, "app", (_, clone) => addRelease(sandbox, clone, { version: "1.1.0" }));
  pushElsewhere(sandbox, "late", {
    "package.json": { name: "late", version: "1.0.0", dependencies: { core: "^1.0.0" } },
  });
  expect((await propagate(sandbox, ["core", "--yes"])).stderr).toContain('Run "git pull" there. --pull does that');

  const result = await propagate(sandbox, ["core", "--yes", "--pull"]);

  expectExit(result, 0);
  expect(result.stdout).toMatch(/^Pulled .\/app \(1 commit\), .\/late \(1 commit\).\n/);
  expect(ledger(sandbox).sort()).toEqual(["app@1.1.1", "core@1.0.1", "late@1.0.1"]);
});

test("--pull leaves alone what it cannot simply move, and says why", async () => {
  const names = ["dirty", "diverged", "ignoring", "unreachable", "untracked"];
  const sandbox = await useCheapFamily(
    Object.fromEntries([...names, "detached", "ahead"].map((name) => [name, "1.0.0"])),
  );
  for (const name of [...names, "detached"]) pushElsewhere(sandbox, name);
  sandbox.write({ "dirty/index.js": "// Mine", "untracked/mine.js": "" });
  sandbox.write({ "ignoring/.git/info/exclude": "theirs.js\n", "ignoring/theirs.js": "// Mine" });
  for (const name of ["diverged", "ahead"]) commit(sandbox, name, "My work", { "mine.js": "" });
  sandbox.git("unreachable", "remote", "set-url", "origin", sandbox.path("../gone.git"));
  sandbox.git("detached", "switch", "--detach");
  const heads = () => [...names, "detached", "ahead"].map((name) => headOf(sandbox, name));
  const before = heads();

  const result = await propagate(sandbox, ["dirty", "--dry-run", "--pull", "--json"]);

  expectExit(result, 0);
  expect(JSON.parse(result.stdout).updates).toHaveLength(1);
  expect(result.stderr.split("\n").slice(0, 6)).toEqual([
    expect.stringMatching(/^Warning: .\/dirty was not pulled: .*uncommitted changes/),
    expect.stringMatching(/^Warning: .\/diverged was not pulled: .*git pull --rebase/),
    expect.stringMatching(/^Warning: .\/ignoring was not pulled: .*would be overwritten/),
    expect.stringMatching(/^Warning: .\/unreachable was not pulled: "git fetch" failed/),
    expect.stringMatching(/^Warning: .\/untracked was not pulled: .*uncommitted changes/),
    "Nothing was pulled.",
  ]);
  expect(heads()).toEqual(before);
  expect([sandbox.read("dirty/index.js"), sandbox.read("ignoring/theirs.js")]).toEqual(["// Mine", "// Mine"]);
});

test.each([
  ["--bump", "mnior"],
  ["--preid", "latest"],
])("--pull moves nothing when %s has a wrong value", async (flag, value) => {
  const sandbox = await useCheapFamily(PAIR);
  const before = headOf(sandbox, "app");
  pushElsewhere(sandbox, "app");
  const result = await propagate(sandbox, ["core", "--yes", "--pull", flag, value]);
  expect([result.code, result.stderr]).toEqual([2, expect.stringContaining(`${flag} "${value}"`)]);
  expect(headOf(sandbox, "app")).toBe(before);
});

test("--pull moves nothing under an unfinished run", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { build: failsIn("core") } });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  const before = headOf(sandbox, "app");
  pushElsewhere(sandbox, "app");
  const result = await propagate(sandbox, ["core", "--yes", "--pull"]);
  expect([result.code, result.stderr]).toEqual([1, expect.stringContaining("nothing is pulled")]);
  expect(headOf(sandbox, "app")).toBe(before);
});

test("--pull is not misled by git's settings, a bisection or a second worktree", async () => {
  const sandbox = await useCheapFamily(
    { bisecting: "1.0.0", core: "1.0.0" },
    { config: { ignoredDependencies: ["./old"] } },
  );
  for (const setting of ["fetch.prune true", "fetch.pruneTags true", "branch.main.mergeOptions --squash"])
    sandbox.git("core", "config", ...setting.split(" "));
  sandbox.git("core", "tag", "unpushed");
  sandbox.git("core", "worktree", "add", "--quiet", "--track", "-b", "old", "../old", "origin/main");
  sandbox.git("bisecting", "bisect", "start");
  const [, tip] = ["bisecting", "core"].map((name) => pushElsewhere(sandbox, name));

  const { stderr } = await propagate(sandbox, ["./core", "--dry-run", "--pull"]);

  expect(stderr).toMatch(/^Warning: .\/bisecting was not pulled: .*in the middle of something.*\n$/);
  expect([headOf(sandbox, "core"), headOf(sandbox, "old")]).toEqual([tip, tip]);
  expect(sandbox.git("core", "tag")).toContain("unpushed");
});

test("--pull takes in the repository that holds only the configuration", async () => {
  const sandbox = await useCheapFamily(PAIR);
  sandbox.write({ ".gitignore": "*/\n" });
  createRepository(sandbox, ".");
  inClone(sandbox, ".", (_, clone) =>
    commit(sandbox, clone, "Bump by minors", { ".propagaterc": { dependents: "minor" } }),
  );
  expect((await propagate(sandbox, ["core", "-d", "--brief", "--pull"])).stdout).toContain("app   1.0.0 -> 1.1.0");
});
