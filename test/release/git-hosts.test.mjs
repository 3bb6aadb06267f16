// The git step among ordinary hooks, hosts and settings.
import { expect, test } from "vitest";
import { propagate, remoteOf, repositoryState } from "../support/index.mjs";
import { expectExit, expectReleasedOnce, ledger, PAIR, useCheapFamily } from "../support/runs.mjs";

const RELEASE = ["core", "--yes"];
/** Notes the refs of each push on one line. */
const NOTES_PUSHES = '#!/bin/sh\necho $(cut -d" " -f3) >> "$HOME/pushes"\n';

test("a host without atomic pushes gets the branch, and then the tag", async () => {
  const sandbox = await useCheapFamily({ core: "1.0.0" });
  sandbox.git(remoteOf(sandbox, "core"), "config", "receive.advertiseAtomic", "false");
  sandbox.write({ "hooks/pre-receive": NOTES_PUSHES }, remoteOf(sandbox, "core"));
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(ledger(sandbox, "pushes")).toEqual(["refs/heads/main", "refs/tags/v1.0.1"]);
});

test("no push has more than three tags, and the branch is in the first", async () => {
  const dependent = { dependencies: { core: "^1.0.0" } };
  const sandbox = await useCheapFamily({ kit: { members: { core: {}, a: dependent, b: dependent, c: dependent } } });
  sandbox.write({ "hooks/pre-receive": NOTES_PUSHES }, remoteOf(sandbox, "kit"));
  expectExit(await propagate(sandbox, RELEASE), 0);
  const pushes = ledger(sandbox, "pushes").map((line) => line.split(" ").map((ref) => ref.split("/")[1]));
  expect(pushes).toEqual([["heads", "tags", "tags", "tags"], ["tags"]]);
});

test.each(["remote.pushDefault", "branch.main.pushRemote"])(
  "with %s, the release goes where git push goes",
  async (key) => {
    const sandbox = await useCheapFamily({ core: "1.0.0" });
    const fork = remoteOf(sandbox, "fork");
    sandbox.git(".", "clone", "--quiet", "--bare", remoteOf(sandbox, "core"), fork);
    sandbox.git("core", "remote", "add", "fork", fork);
    sandbox.git("core", "config", key, "fork");
    const result = await propagate(sandbox, RELEASE);
    expectExit(result, 0);
    expect(result.stdout).toContain("./core pushes to main on fork.");
    expect(
      [fork, remoteOf(sandbox, "core")].map((remote) => sandbox.git(remote, "describe", "--tags", "main")),
    ).toEqual(["v1.0.1", "v1.0.0"]);
  },
);

test("a dependent whose push URL is dead is refused at the start", async () => {
  const sandbox = await useCheapFamily(PAIR);
  sandbox.git("app", "remote", "set-url", "--push", "origin", sandbox.path("nowhere.git"));
  const before = sandbox.snapshot();
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stderr).toContain("./app cannot push to origin");
  expect([sandbox.snapshot(), ledger(sandbox)]).toEqual([before, []]);
});

test.each([false, true])(
  "a pre-commit hook that formats a file leaves a clean tree (other files staged: %s)",
  async (hasOthers) => {
    const sandbox = await useCheapFamily({ kit: { members: { core: {}, other: {} } } });
    const file = "packages/core/index.js";
    sandbox.write({ "kit/.git/hooks/pre-commit": `#!/bin/sh\necho formatted > ${file}\ngit add ${file}\n` });
    if (hasOthers) sandbox.write({ "kit/packages/other/index.js": "staged" });
    sandbox.git("kit", "add", ".");
    expectExit(await propagate(sandbox, RELEASE), 0);
    expect(sandbox.git("kit", "status", "--porcelain")).toBe(hasOthers ? "M  packages/other/index.js" : "");
    expect(sandbox.git(remoteOf(sandbox, "kit"), "show", `core@1.0.1:${file}`)).toBe("formatted");
    expect(repositoryState(sandbox, "kit").subjects).toEqual(["chore: release core 1.0.1", "Start"]);
  },
);

test("started from a git hook, each repository still gets its own commands", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { build: 'git rev-parse --show-toplevel >> "$HOME/seen"' } });
  const env = {
    GIT_DIR: sandbox.path("core/.git"),
    GIT_INDEX_FILE: sandbox.path("core/.git/index"),
    GIT_WORK_TREE: sandbox.path("core"),
  };
  expectExit(await propagate(sandbox, RELEASE, { env }), 0);
  expectReleasedOnce(sandbox, Object.keys(PAIR));
  expect(ledger(sandbox, "seen")).toEqual([sandbox.path("core"), sandbox.path("app")]);
});

test.each([
  ["a pre-push hook", ".git/hooks/pre-push", "exit 1", "The pre-push hook failed"],
  [
    "a protected branch",
    "hooks/pre-receive",
    "echo GH006: Protected branch update failed; exit 1",
    "The branch is protected",
  ],
])("the hint fits the failure of %s", async (_, hook, body, hint) => {
  const sandbox = await useCheapFamily({ core: "1.0.0" });
  sandbox.write({ [hook]: `#!/bin/sh\n${body}\n` }, hook.startsWith(".git") ? "core" : remoteOf(sandbox, "core"));
  const { stderr } = await propagate(sandbox, RELEASE);
  expect(stderr).toContain(hint);
  expect(stderr).not.toContain("git pull");
});

test("a custom git command whose last part fails is not taken as done by resume", async () => {
  const git = 'git commit -qam Release && git push -q && git tag "v$PROPAGATE_VERSION" && git push -q nowhere --tags';
  const sandbox = await useCheapFamily({ core: "1.0.0" }, { commands: { git } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  const again = await propagate(sandbox, ["resume", "--yes"]);
  expectExit(again, 1);
  expect(again.stderr).toContain("Run the rest of it there yourself");
  expect(ledger(sandbox)).toEqual([]);

  sandbox.git("core", "push", "--quiet", "--tags");
  expectExit(await propagate(sandbox, ["resume"], { input: "n\ny\n" }), 0);
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});
