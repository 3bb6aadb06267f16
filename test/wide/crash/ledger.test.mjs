import { expect, test } from "vitest";
import { killThroughout, releasesOf, useLedgerFamily } from "../../support/crash.mjs";
import { CHAIN, ledger } from "../../support/runs.mjs";

test("a run that is killed just after each of its records publishes every package once", async () => {
  const sandbox = await useLedgerFamily(CHAIN);
  const kills = await killThroughout(sandbox, "after");
  expect(ledger(sandbox)).toEqual(releasesOf(CHAIN));
  expect(kills).toEqual(expect.arrayContaining(["0 save done", "1 commit started", "1 push done", "2 upload started"]));
});
