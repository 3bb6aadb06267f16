import { mkdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { useSandbox } from "../support/index.mjs";
import { A, refusal } from "../support/limits.mjs";

test("package number 100,001 is refused", async () => {
  const sandbox = await useSandbox();
  sandbox.write(A);
  for (let at = 0; at < 100_000; at++) {
    mkdirSync(sandbox.path(`p${at}`));
    writeFileSync(sandbox.path(`p${at}/package.json`), "{}");
  }
  expect(await refusal(sandbox, 128)).toMatch(/^1 .*package\.json is one too many: the limit is 100,000 packages/);
});
