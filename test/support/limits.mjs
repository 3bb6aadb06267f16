// For the tests of input that is too large.
import { expect } from "vitest";
import { propagate } from "./index.mjs";

export const A = { ".propagaterc": {}, "a/package.json": { name: "a", version: "1.0.0" } };

export async function refusal(sandbox, megabytes = 64) {
  const env = { NODE_OPTIONS: `--max-old-space-size=${megabytes}` };
  const { code, stdout, stderr } = await propagate(sandbox, ["a", "--dry-run"], { env });
  expect(stdout).toBe("");
  expect(stderr).not.toMatch(/^\s+at /m);
  return `${code} ${stderr}`;
}
