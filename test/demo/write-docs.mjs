// Writes the output of real runs into the manual. The tests fail when it is out of date.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../support/files.mjs";
import { startRegistry } from "../support/registry.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { EXAMPLE_PAGES, setUpExamples, withRealOutput } from "./examples.mjs";
import { drawRun, PICTURE } from "./picture.mjs";

for (const page of EXAMPLE_PAGES) {
  await write(page, async (sandbox) => {
    await setUpExamples(sandbox);
    return withRealOutput(sandbox, readFileSync(join(PROJECT, page), "utf8"));
  });
}
await write(PICTURE, drawRun);

async function write(file, make) {
  const registry = await startRegistry();
  const sandbox = await createSandbox({ registry });
  try {
    writeFileSync(join(PROJECT, file), await make(sandbox));
    console.log(`Wrote ${file}`);
  } finally {
    await sandbox.dispose();
    await registry.stop();
  }
}
