import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { commit, propagate, remoteOf } from "../support/index.mjs";
import { CHAIN, expectExit, failsIn, JOURNAL, PAIR, useCheapFamily, versionOf } from "../support/runs.mjs";

const install = "echo installed >> package-lock.json";

async function failAndAbort(sandbox, meanwhile = () => {}) {
  expectExit(await propagate(sandbox, ["core", "--yes", "--no-checks"]), 1);
  meanwhile();
  const result = await propagate(sandbox, ["abort", "--json"]);
  expectExit(result, 0);
  expect(sandbox.exists(JOURNAL)).toBe(false);
  const { kept, ...files } = JSON.parse(result.stdout);
  return { ...files, kept: kept.map(({ name, reason }) => `${name} ${reason}`) };
}

test("abort restores byte for byte what was not committed, and reports the rest", async () => {
  const sandbox = await useCheapFamily(CHAIN, {
    commands: { install, build: failsIn("middle") },
    config: { changelog: true },
  });
  const manifest = '\uFEFF{\r\n\t"name":"middle", "version" : "1.0.0",\r\n\t"dependencies":{"core":"^1.0.0"}}';
  sandbox.write({ "package.json": manifest, "package-lock.json": "before\r\n" }, "middle");
  chmodSync(sandbox.path("middle/package.json"), 0o600);
  const before = sandbox.snapshot("middle");

  expect(await failAndAbort(sandbox)).toEqual({
    restored: ["./middle/package.json", "./middle/CHANGELOG.md", "./middle/package-lock.json"],
    edited: [],
    kept: ["core published"],
  });
  expect(sandbox.snapshot("middle")).toEqual(before);
  expect(versionOf(sandbox, "core")).toBe("1.0.1");
});

test("abort leaves the user's own edits, made before the run or during it", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { install, build: failsIn("core") } });
  sandbox.write({ "core/index.js": "before" });
  const edited = { name: "core", version: "1.0.1", description: "mine" };
  const report = await failAndAbort(sandbox, () => sandbox.write({ "core/package.json": edited }));
  expect(report).toEqual({ restored: ["./core/package-lock.json"], edited: ["./core/package.json"], kept: [] });
  expect(sandbox.readJson("core/package.json")).toEqual(edited);
  expect(sandbox.read("core/index.js")).toBe("before");
});

test("abort keeps a commit whose push failed", async () => {
  const sandbox = await useCheapFamily(PAIR);
  sandbox.write({ "hooks/pre-receive": "#!/bin/sh\nexit 1\n" }, remoteOf(sandbox, "core"));
  expect(await failAndAbort(sandbox)).toEqual({ restored: [], edited: [], kept: ["core committed"] });
  expect(sandbox.git("core", "describe", "--dirty")).toBe("v1.0.1");
});

test("abort keeps a save that the user has committed", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { build: "false" } });
  const report = await failAndAbort(sandbox, () => commit(sandbox, "core", "By hand"));
  expect(report).toEqual({ restored: [], edited: [], kept: ["core committed"] });
});

test.each([
  [undefined, { restored: [], edited: [], kept: ["core committed"] }],
  ["echo no commit", { restored: ["./core/package.json"], edited: [], kept: [] }],
])("after a failed publish, abort asks git whether the git step committed (command: %s)", async (git, report) => {
  const sandbox = await useCheapFamily(PAIR, { commands: { git, publish: "false" } });
  expect(await failAndAbort(sandbox)).toEqual(report);
});
