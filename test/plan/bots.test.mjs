import { expect, test } from "vitest";
import { propagate } from "../support/index.mjs";
import { CHAIN, expectExit, useCheapFamily } from "../support/runs.mjs";

const config = { packages: { middle: { releasedBy: "bot" } } };

async function planOf(sandbox, ...args) {
  const result = await propagate(sandbox, [...args, "--dry-run", "--json"]);
  expectExit(result, 0);
  return JSON.parse(result.stdout);
}

test("a bot's package is expected at its next patch, whatever the bump of the dependents, and gets no tag", async () => {
  const sandbox = await useCheapFamily(CHAIN, { config });
  const { updates } = await planOf(sandbox, "core", "--dependents", "minor");
  expect(updates.slice(1)).toMatchObject([
    { name: "middle", publish: false, tag: null, version: { from: "1.0.0", to: "1.0.1", expected: true } },
    { name: "app", publish: true, version: { to: "1.1.0" }, ranges: [{ to: "^1.0.1" }] },
  ]);
  expect((await propagate(sandbox, ["core", "--dry-run"])).stdout).toContain('"1.0.0" -> "1.0.1" (expected)');
});

test("a bot's package takes no prerelease, and is an origin only once its release is out", async () => {
  const sandbox = await useCheapFamily(CHAIN, { config, git: false });
  const { updates, held } = await planOf(sandbox, "core", "--bump", "prerelease");
  expect([updates.map(({ name }) => name), held]).toMatchObject([["core"], [{ directory: "./middle", key: "core" }]]);
  const refused = await propagate(sandbox, ["middle", "--dry-run"]);
  expectExit(refused, 2);
  expect(refused.stderr).toContain('"propagate middle --bump none"');
});

test("a placeholder stands for the version of the newest stable tag", async () => {
  const middle = { ...CHAIN.middle, version: "0.0.0-development", seed: false };
  const sandbox = await useCheapFamily({ ...CHAIN, middle }, { config });
  expect((await planOf(sandbox, "core")).warnings).toContainEqual(expect.stringContaining("is a placeholder"));
  for (const tag of ["v1.0.0", "v1.4.0", "v2.0.0-beta.1"]) sandbox.git("middle", "tag", tag);
  expect((await planOf(sandbox, "core")).updates[1].version).toEqual({ from: "1.4.0", to: "1.4.1", expected: true });
  expect((await planOf(sandbox, "middle", "--bump", "none")).updates[0].ranges).toMatchObject([{ to: "^1.4.0" }]);
});

test("a range on a sibling that a bot versions is left to that bot", async () => {
  const members = { middle: CHAIN.middle, app: CHAIN.app };
  const sandbox = await useCheapFamily({ core: {}, kit: { members } }, { config, git: false });
  expect((await planOf(sandbox, "core")).held).toMatchObject([{ directory: "./kit/packages/app", key: "middle" }]);
});
