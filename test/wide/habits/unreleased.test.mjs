import { expect, test } from "vitest";
import { commit, propagate } from "../../support/index.mjs";
import { CHAIN, expectExit, useCheapFamily } from "../../support/runs.mjs";

async function jsonOf(sandbox, ...args) {
  const result = await propagate(sandbox, [...args, "--json"]);
  expectExit(result, 0);
  return JSON.parse(result.stdout);
}

const unreleasedOf = async (sandbox) =>
  Object.fromEntries((await jsonOf(sandbox, "status")).unreleased.map(({ name, commits }) => [name, commits]));

test("a feat and its revert count neither for the bump nor for the changelog", async () => {
  const sandbox = await useCheapFamily({ core: {} }, { config: { changelog: true } });
  commit(sandbox, "core", "feat!: add streams", { "streams.js": "" });
  sandbox.git("core", "revert", "--no-edit", "HEAD");
  commit(sandbox, "core", "fix: read empty input", { "input.js": "" });

  expectExit(await propagate(sandbox, ["core", "--bump", "auto", "--yes"]), 0);
  expect(sandbox.readJson("core/package.json").version).toBe("1.0.1");
  expect(sandbox.read("core/CHANGELOG.md").match(/^- .*/gm)).toEqual(["- fix: read empty input"]);
});

test.each([[{}], [{ packages: { middle: { releasedBy: "bot" } } }]])(
  "under a placeholder version and %j, commits are unreleased from the branch's newest release tag",
  async (config) => {
    const middle = { ...CHAIN.middle, version: "0.0.0-development", seed: false };
    const sandbox = await useCheapFamily({ ...CHAIN, middle }, { config });
    commit(sandbox, "middle", "feat: add streams", { "streams.js": "" });
    sandbox.git("middle", "tag", "v1.1.0");
    commit(sandbox, "middle", "feat!: drop callbacks", { "streams.js": "1" });
    sandbox.git("middle", "tag", "--message", "Release", "v2.0.0");
    expect(await unreleasedOf(sandbox)).toEqual({});

    commit(sandbox, "middle", "fix: close streams", { "streams.js": "2" });
    sandbox.git("middle", "tag", "deployed-3.0.0");
    sandbox.git("middle", "tag", "v3.0.0", sandbox.git("middle", "commit-tree", "-p", "HEAD", "-m", "Next", "HEAD:"));
    expect(await unreleasedOf(sandbox)).toEqual({ middle: ["fix: close streams"] });
    const { updates } = await jsonOf(sandbox, "core", "--dry-run");
    expect(updates[1].ships).toEqual({ commits: 1, features: 0, breaking: 0, complete: true });
  },
);

test("members with a placeholder each count from the tag that names them", async () => {
  const member = { version: "0.0.0-development", seed: false };
  const sandbox = await useCheapFamily({ kit: { members: { one: member, two: member } } });
  commit(sandbox, "kit", "feat: first", { "packages/one/a.js": "", "packages/two/a.js": "" });
  sandbox.git("kit", "tag", "one-v1.0.0");
  commit(sandbox, "kit", "feat: second", { "packages/one/b.js": "", "packages/two/b.js": "" });
  sandbox.git("kit", "tag", "two@1.0.0");
  expect(await unreleasedOf(sandbox)).toEqual({ one: ["feat: second"] });
});
