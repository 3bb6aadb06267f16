import { execFileSync } from "node:child_process";
import { truncateSync } from "node:fs";
import { expect, test } from "vitest";
import { propagate, useSandbox } from "../support/index.mjs";
import { A, refusal } from "../support/limits.mjs";

const GIGABYTE = 2 ** 30;

test.each([
  ["a/package.json", /^1 .*a\/package\.json is larger than 5 MB/],
  ["a/pnpm-workspace.yaml", /^1 .*a\/pnpm-workspace\.yaml is larger than 5 MB/],
  [".propagaterc", /^2 .*\.propagaterc is larger than 1 MB/],
])("a %s of gigabytes is refused without being read", async (file, expected) => {
  const sandbox = await useSandbox();
  sandbox.write({ ...A, [file]: "{}" });
  truncateSync(sandbox.path(file), 3 * GIGABYTE);
  expect(await refusal(sandbox)).toMatch(expected);
});

test.each([
  ["a/package.json", /^1 .*a\/package\.json:1:105: nested more than 100 deep/],
  [".propagaterc", /^2 .*\.propagaterc:1:105: nested more than 100 deep/],
])("a %s that is nested half a million deep is refused", async (file, expected) => {
  const sandbox = await useSandbox();
  sandbox.write({ ...A, [file]: `{"x":${"[".repeat(500_000)}${"]".repeat(500_000)}}` });
  expect(await refusal(sandbox)).toMatch(expected);
});

test("a manifest of exactly 5 MB, nested exactly 100 deep, is read", async () => {
  const sandbox = await useSandbox();
  const text = `{"name":"a","version":"1.0.0","y":{},"x":${"[".repeat(99)}${"]".repeat(99)}}`;
  sandbox.write({ ...A, "a/package.json": text.padEnd(5 * 2 ** 20) });
  expect((await propagate(sandbox, ["a", "--dry-run"])).stdout).toContain('"1.0.0" -> "1.0.1"');
});

test("a named pipe in place of a manifest is refused, not waited for", async () => {
  const sandbox = await useSandbox();
  sandbox.write({ ...A, "b/index.js": "" });
  execFileSync("mkfifo", [sandbox.path("b/package.json")]);
  expect(await refusal(sandbox)).toMatch(/^1 .*b\/package\.json/);
});
