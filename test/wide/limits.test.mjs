import { mkdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { propagate, useSandbox } from "../support/index.mjs";

const A = { ".propagaterc": {}, "a/package.json": { name: "a", version: "1.0.0" } };

async function refusal(sandbox, megabytes = 64) {
  const env = { NODE_OPTIONS: `--max-old-space-size=${megabytes}` };
  const { code, stdout, stderr } = await propagate(sandbox, ["a", "--dry-run"], { env });
  expect(stdout).toBe("");
  expect(stderr).not.toMatch(/^\s+at /m);
  return `${code} ${stderr}`;
}

test("package number 100,001 is refused", async () => {
  const sandbox = await useSandbox();
  sandbox.write(A);
  for (let at = 0; at < 100_000; at++) {
    mkdirSync(sandbox.path(`p${at}`));
    writeFileSync(sandbox.path(`p${at}/package.json`), "{}");
  }
  expect(await refusal(sandbox, 128)).toMatch(/^1 .*package\.json is one too many: the limit is 100,000 packages/);
});
