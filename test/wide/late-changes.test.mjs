// What can change, or slip through, between the first checks and a publish.
import { expect, test } from "vitest";
import { changeCode, commit, propagate, propagateOnTerminal, useRegistry } from "../support/index.mjs";
import { expectExit, failsIn, ledger, mend, PAIR, useCheapFamily, usePublishedFamily } from "../support/runs.mjs";

const registry = useRegistry();

async function refusal(sandbox, ...args) {
  const result = await propagate(sandbox, [...args, "--yes"]);
  expectExit(result, 1);
  return result.stderr;
}

const edit = (sandbox, directory, fields) =>
  sandbox.write({ [`${directory}/package.json`]: { ...sandbox.readJson(`${directory}/package.json`), ...fields } });

test.each(["", "true"])(
  "with the poll set to %j, a dependent is still not published before its dependency",
  async (poll) => {
    const { sandbox, proxy } = await usePublishedFamily(registry, PAIR, {
      commands: { poll },
      config: { ignoredPublishes: ["core"] },
    });
    expect(await refusal(sandbox, "core")).toContain("app has core ^1.0.1");
    expect(proxy.accepted()).toEqual([]);
  },
);

test("with the poll off, a publish that the registry does not show is pointed out", async () => {
  const { sandbox } = await usePublishedFamily(
    registry,
    { core: { scripts: { prepublishOnly: "exit 1" } } },
    { commands: { poll: "", publish: "npm publish; echo done" } },
  );
  expect((await propagate(sandbox, ["core", "--yes"])).stdout).toContain("does not show core@1.0.1");
});

test("a range that was edited after its save is checked as it now stands", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, PAIR, { commands: { build: failsIn("app") } });
  await refusal(sandbox, "core");
  mend(sandbox);
  edit(sandbox, "app", { dependencies: { core: "^1.0.2" } });
  expect(await refusal(sandbox, "resume")).toContain("app has core ^1.0.2");
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("a range that is a dist-tag must exist", async () => {
  const { sandbox } = await usePublishedFamily(registry, {
    core: "1.0.0",
    app: { dependencies: { core: "next" }, peerDependencies: { core: "latest" } },
  });
  const error = await refusal(sandbox, "app");
  expect(error).toContain("1 problem");
  expect(error).toContain("app has core next");
});

test("a publishConfig.tag of latest lets neither a prerelease nor an older version become latest", async () => {
  const core = { publishConfig: { tag: "latest" }, scripts: { ship: "npm publish" } };
  const { sandbox, proxy } = await usePublishedFamily(registry, { core });
  await registry.seed({ name: "core", version: "2.0.0" });
  expect(await refusal(sandbox, "core")).toContain("below its latest");
  expectExit(await propagate(sandbox, ["set-shell-commands", "--publish", "npm run ship"]), 0);
  expectExit(await propagate(sandbox, ["core", "--bump", "prepatch", "--yes"]), 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1-rc.0"]);
  expect(await registry.tags("core")).toEqual({ latest: "2.0.0", rc: "1.0.1-rc.0" });
});

test("leaving out a package whose publish is in doubt is no success", async () => {
  const core = { scripts: { prepublishOnly: "exit 1" } };
  const { sandbox } = await usePublishedFamily(registry, { core }, { commands: { publish: "npm publish" } });
  const terminal = propagateOnTerminal(sandbox, ["core"]);
  await terminal.waitFor("[q]uit");
  terminal.type("a\r");
  await terminal.waitFor("[l]eave out");
  terminal.type("l\r");
  expect(await terminal.exited).toMatchObject({ code: 1, output: expect.stringContaining("outcome is unknown") });
});

test("an edit made after the release was committed is not published", async () => {
  const sandbox = await useCheapFamily(PAIR);
  expectExit(await propagate(sandbox, ["core"], { input: "y\ny\ny\ny\ny\nq\n" }), 1);
  changeCode(sandbox, "app");
  expect(await refusal(sandbox, "resume")).toContain("changed since the release was committed: index.js");
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});

test("a resumed run does not release a dependent from another branch", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { build: failsIn("app") } });
  await refusal(sandbox, "core");
  mend(sandbox);
  sandbox.git("app", "checkout", "--quiet", "-b", "wip");
  expect(await refusal(sandbox, "resume")).toContain("on the branch wip");
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});

test("a version that is tagged already is not released again with uncommitted changes", async () => {
  const sandbox = await useCheapFamily({ core: "1.0.0" });
  changeCode(sandbox, "core");
  expect(await refusal(sandbox, "core", "--bump", "current")).toContain("the tag v1.0.0 is taken");
});

test("a repository that ignores a package is not that package's repository", async () => {
  const sandbox = await useCheapFamily({ core: "1.0.0" });
  await sandbox.exec("rm", ["-rf", "core/.git"]);
  sandbox.git(".", "init", "--quiet");
  commit(sandbox, ".", "Start", { ".gitignore": "core\n" });
  expect(await refusal(sandbox, "core")).toContain("./core is not in a git repository");
});

test("a merge that is under way is refused before the first write", async () => {
  const sandbox = await useCheapFamily({ core: "1.0.0" });
  sandbox.git("core", "checkout", "--quiet", "-b", "topic");
  commit(sandbox, "core", "Add notes", { "notes.txt": "" });
  sandbox.git("core", "checkout", "--quiet", "main");
  sandbox.git("core", "merge", "--no-ff", "--no-commit", "topic");
  expect(await refusal(sandbox, "core")).toContain("in the middle of a merge");
  expect(sandbox.readJson("core/package.json").version).toBe("1.0.0");
});

test("a bare workspace: range is checked against the version that its sibling now has", async () => {
  const kit = { manager: "pnpm", members: { core: "1.0.0", app: { dependencies: { core: "workspace:^" } } } };
  const { sandbox, proxy } = await usePublishedFamily(
    registry,
    { kit },
    { commands: { publish: "pnpm publish --no-git-checks" } },
  );
  expectExit(await propagate(sandbox, ["core"], { input: "y\ny\ny\nq\n" }), 1);
  edit(sandbox, "kit/packages/core", { version: "1.1.0" });
  expect(await refusal(sandbox, "resume")).toContain("app has core ^1.1.0");
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("a script that fails after the upload, in words like a registry's, does not hide that it was published", async () => {
  const { sandbox } = await usePublishedFamily(registry, {
    core: { scripts: { postpublish: "echo 403 Forbidden; exit 1" } },
  });
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout).toContain("Published: core@1.0.1");
});
