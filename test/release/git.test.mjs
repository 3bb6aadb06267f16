import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { changeCode, commit, createRepository, propagate, remoteOf, repositoryState } from "../support/index.mjs";
import { expectExit, expectReleasedOnce, failsIn, ledger, mend, PAIR, useCheapFamily } from "../support/runs.mjs";

const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const REFUSING = "#!/bin/sh\necho the hook says no >&2\nexit 1\n";
const THEY_PUSH = "git -C ../.other push --quiet || true";
const CUSTOM = 'git add .; git commit -m "Propagated."; git push';

/** Packages in one repository at the root. */
async function useOneRepository(family) {
  const sandbox = await useCheapFamily(family, { git: false, commands: { git: undefined } });
  createRepository(sandbox, ".");
  return sandbox;
}

test("without an upstream the commit and the tag are made, with a notice", async () => {
  const sandbox = await useCheapFamily({ core: "1.0.0" }, { remote: false });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  expect(result.stdout).toContain("./core has no upstream, so nothing is pushed there.");
  expect(sandbox.git("core", "describe")).toBe("v1.0.1");
});

test("the commit takes an origin's changes, and says what moved", async () => {
  const sandbox = await useCheapFamily(PAIR);
  changeCode(sandbox, "core");
  sandbox.git("core", "rm", "--quiet", "test.js");
  expectExit(await propagate(sandbox, RELEASE), 0);
  expectReleasedOnce(sandbox, Object.keys(PAIR));
  expect(sandbox.git("app", "log", "-1", "--format=%b")).toBe("app 1.0.0 -> 1.0.1\n- core: ^1.0.0 -> ^1.0.1");
});

test("a failing commit hook stops the run before the publish, and resume commits once", async () => {
  const sandbox = await useCheapFamily(PAIR);
  sandbox.write({ "core/.git/hooks/pre-commit": REFUSING });
  const result = await propagate(sandbox, [...RELEASE, "--quietly"]);
  expectExit(result, 1);
  expect(result.stderr).toContain("the hook says no");
  expect(ledger(sandbox)).toEqual([]);

  rmSync(sandbox.path("core/.git/hooks/pre-commit"));
  expectExit(await propagate(sandbox, RESUME), 0);
  expectReleasedOnce(sandbox, Object.keys(PAIR));
});

test("a custom commit that leaves the manifest uncommitted has failed, whatever its exit code", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { git: CUSTOM } });
  sandbox.write({ "core/.git/hooks/pre-commit": REFUSING });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stderr).toContain("The git command left package.json uncommitted.");
  expect(ledger(sandbox)).toEqual([]);
});

test.each([undefined, CUSTOM])("a rejected push is made by resume (git command: %s)", async (git) => {
  const sandbox = await useCheapFamily(PAIR, { commands: { git } });
  const remote = remoteOf(sandbox, "core");
  sandbox.write({ "hooks/pre-receive": REFUSING }, remote);
  expectExit(await propagate(sandbox, RELEASE), 1);
  expect(repositoryState(sandbox, "core")).toMatchObject({ pushed: false, remoteTags: ["v1.0.0"] });
  expect(ledger(sandbox)).toEqual([]);

  rmSync(`${remote}/hooks/pre-receive`);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(repositoryState(sandbox, "core")).toMatchObject({ pushed: true, subjects: [expect.any(String), "Start"] });
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test.each([
  ["before the commit", { commands: { build: THEY_PUSH } }, ["--autostash"]],
  ["before the push", { hook: `#!/bin/sh\nunset GIT_DIR GIT_INDEX_FILE\n${THEY_PUSH}\n` }, []],
])(
  "after the remote has moved on %s and the branch was rebased, the tag follows it",
  async (_, { hook, ...options }, flags) => {
    const sandbox = await useCheapFamily({ core: "1.0.0" }, options);
    if (hook) sandbox.write({ "core/.git/hooks/post-commit": hook });
    sandbox.git(".", "clone", "--quiet", remoteOf(sandbox, "core"), ".other");
    commit(sandbox, ".other", "Theirs", { "theirs.js": "" });
    expect((await propagate(sandbox, RELEASE)).stderr).toContain(["git pull --rebase", ...flags].join(" "));

    sandbox.git("core", "pull", "--quiet", "--rebase", ...flags);
    expectExit(await propagate(sandbox, RESUME), 0);
    expect(sandbox.git(remoteOf(sandbox, "core"), "log", "--format=%s", "v1.0.1")).toBe(
      "chore: release core 1.0.1\nTheirs\nStart",
    );
  },
);

test("a save that was stashed meanwhile is neither tagged nor pushed", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { build: failsIn("core") } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  sandbox.git("core", "stash");
  expect((await propagate(sandbox, RESUME)).stderr).toContain("is now core@1.0.0, where core@1.0.1 was saved");
  expect(repositoryState(sandbox, "core").tags).toEqual(["v1.0.0"]);

  sandbox.git("core", "stash", "pop");
  expectExit(await propagate(sandbox, RESUME), 0);
  expectReleasedOnce(sandbox, Object.keys(PAIR));
});

test("what is staged elsewhere in the repository stays staged", async () => {
  const sandbox = await useOneRepository({ core: "1.0.0", other: "1.0.0" });
  sandbox.write({ "notes.txt": "" });
  changeCode(sandbox, "other");
  sandbox.git(".", "add", ".");
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(sandbox.git(".", "show", "--name-only", "--format=")).toBe("core/package.json");
  expect(sandbox.git(".", "status", "--porcelain")).toBe("A  notes.txt\nM  other/index.js");
});

test("packages in one repository take turns, and each gets its own commit and tag", async () => {
  const dependent = { dependencies: { core: "^1.0.0" } };
  const sandbox = await useOneRepository({ core: "1.0.0", a: dependent, b: dependent, c: dependent });
  expectExit(await propagate(sandbox, RELEASE), 0);
  const names = ["a", "b", "c", "core"];
  const remoteTags = names.map((name) => `${name}@1.0.1`);
  expect(repositoryState(sandbox, ".")).toMatchObject({ clean: true, pushed: true, remoteTags });
  for (const name of names)
    expect(sandbox.git(".", "show", "--name-only", "--format=", `${name}@1.0.1^{}`)).toBe(`${name}/package.json`);
});

test("gitTags: false commits without a tag", async () => {
  const sandbox = await useCheapFamily(PAIR, { config: { gitTags: false } });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(repositoryState(sandbox, "app")).toMatchObject({ clean: true, pushed: true, tags: ["v1.0.0"] });
});
