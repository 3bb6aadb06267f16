import { expect, test } from "vitest";
import { killOnce, RELEASES, useLedgerChain } from "../../support/crash.mjs";
import { ledger } from "../../support/runs.mjs";

test("one resume releases each package once, whichever record the run was killed at", async () => {
  let record = 0;
  for (let wasKilled = true; wasKilled; ) {
    const sandbox = await useLedgerChain();
    wasKilled = await killOnce(sandbox, ++record);
    expect(ledger(sandbox), `record ${record}`).toEqual(RELEASES);
    await sandbox.dispose();
  }
  expect(record).toBeGreaterThan(40);
});
