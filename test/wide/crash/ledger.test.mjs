import { expect, test } from "vitest";
import { killThroughout, RELEASES, useLedgerChain } from "../../support/crash.mjs";
import { ledger } from "../../support/runs.mjs";

test("a run that is killed just after each of its records publishes every package once", async () => {
  const sandbox = await useLedgerChain();
  const kills = await killThroughout(sandbox, "after");
  expect(ledger(sandbox)).toEqual(RELEASES);
  expect(kills).toEqual(expect.arrayContaining(["0 save done", "1 commit started", "1 push done", "2 upload started"]));
});
