import { expect, test } from "vitest";
import { jsonOf } from "../../cli/helpers.mjs";
import { addRelease, lastRelease } from "../../support/histories.mjs";
import { commit, propagate } from "../../support/index.mjs";
import { expectExit, useCheapFamily } from "../../support/runs.mjs";

const UNTAGGED = { seed: false, remote: false };

async function plannedTags(sandbox, ...args) {
  const { updates } = await jsonOf(sandbox, [...args, "--dry-run"]);
  return Object.fromEntries(updates.map(({ name, tag }) => [name, tag]));
}

test("a tag follows a package's new name, and never names a sibling that is gone", async () => {
  const members = { a: { name: "@old/a" }, gone: {}, site: { private: true } };
  const sandbox = await useCheapFamily({ kit: { members } }, UNTAGGED);
  addRelease(sandbox, "kit", { version: "1.0.1", tag: "gone@1.0.1", members: ["packages/gone", "packages/site"] });
  addRelease(sandbox, "kit", { version: "1.1.0", tag: "@old/a-v1.1.0", members: ["packages/a"] });
  sandbox.git("kit", "rm", "-r", "packages/gone");
  commit(sandbox, "kit", "Rename", { "packages/a/package.json": { name: "@new/a", version: "1.1.0" } });
  expect(await plannedTags(sandbox, "@new/a", "site")).toEqual({ "@new/a": "@new/a-v1.1.1", site: null });
});

test("members that have moved keep their shared tag", async () => {
  const kit = { workspaces: ["packages/*", "libs/*"], members: { a: {}, b: {} } };
  const sandbox = await useCheapFamily({ kit }, { ...UNTAGGED, config: { lockstep: [["a", "b"]] } });
  addRelease(sandbox, "kit", { version: "1.1.0", tag: "v1.1.0", members: ["packages/a", "packages/b"] });
  sandbox.git("kit", "mv", "packages", "libs");
  commit(sandbox, "kit", "Move");
  expect(await plannedTags(sandbox, "a")).toEqual({ a: "v1.1.1", b: "v1.1.1" });
});

test("a commit without files counts for the only package", async () => {
  const sandbox = await useCheapFamily({ core: {} }, UNTAGGED);
  commit(sandbox, "core", "feat!: the old API is gone");
  expect(await plannedTags(sandbox, "core@auto")).toEqual({ core: "v2.0.0" });
});

test("words that were true only of a backport, a prerelease, a sibling or one release are not copied", async () => {
  const kit = { members: { core: { name: "@kit/core" }, ui: { name: "@kit/ui" } } };
  const sandbox = await useCheapFamily({ lines: {}, early: {}, kit }, UNTAGGED);
  const members = ["packages/core", "packages/ui"];
  addRelease(sandbox, "kit", { version: "1.1.0", subject: "release: core@1.1.0", tag: "ui@1.1.0", members });
  addRelease(sandbox, "early", { version: "1.0.1-rc.0", subject: "Prerelease 1.0.1-rc.0", tag: "v1.0.1-rc.0" });
  sandbox.git("lines", "branch", "1.x");
  for (const [branch, version, year] of [
    ["main", "2.0.0", 2030],
    ["1.x", "1.0.1", 2031],
  ]) {
    sandbox.git("lines", "switch", branch);
    sandbox.env.GIT_COMMITTER_DATE = `${year}-01-01T00:00:00Z`;
    const [subject, message] = [`chore(${branch}): release ${version}`, `Version ${version}\n- Drop Node 16`];
    addRelease(sandbox, "lines", { version, subject, tag: `v${version}`, message });
  }
  sandbox.git("lines", "switch", "main");

  expectExit(await propagate(sandbox, ["lines", "early@patch", "@kit/ui", "--yes"]), 0);

  expect(["lines", "early", "kit"].map((directory) => lastRelease(sandbox, directory).subject)).toEqual([
    "chore(main): release 2.0.1",
    "chore: release early 1.0.1",
    "chore: release @kit/ui 1.1.1",
  ]);
  expect(sandbox.git("lines", "tag", "--list", "--format=%(subject)", "v2.0.1")).toBe("Version 2.0.1");
});
