import { expect, test } from "vitest";
import { killOnce, releasesOf, useLedgerFamily } from "../../support/crash.mjs";
import { ledger, PAIR } from "../../support/runs.mjs";

test("one resume releases each package once, whichever record the run was killed at", async () => {
  let record = 0;
  for (let wasKilled = true; wasKilled; ) {
    const sandbox = await useLedgerFamily(PAIR);
    wasKilled = await killOnce(sandbox, ++record);
    expect(ledger(sandbox), `record ${record}`).toEqual(releasesOf(PAIR));
    await sandbox.dispose();
  }
  expect(record).toBeGreaterThan(25);
});
