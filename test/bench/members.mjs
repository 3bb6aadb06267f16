// Compares the processor time of releasing a small and a large workspace. Git is real, and the other steps do nothing.
//   npm run bench:members -- [small] [large]
import assert from "node:assert/strict";
import { createFamily } from "../support/family.mjs";
import { repositoryState } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { describeMachine, printRow } from "./measure.mjs";
import { processorTime } from "./processor.mjs";

const SIZES = [Number(process.argv[2] ?? 50), Number(process.argv[3] ?? 200)];
/** For four times the members. */
const LIMIT = 5;
const shellCommands = { poll: "true", install: "true", build: "true", publish: "true" };

const nameOf = (at) => `member-${at}`;

assert(
  SIZES.every((size) => Number.isInteger(size) && size > 0),
  "The sizes must be whole numbers above 0.",
);
console.log(`${describeMachine()}\n`);
printRow("processor time", "own s", "children s", "all s");
const totals = [];
for (const size of SIZES) {
  const { all, own } = await release(size);
  totals.push(all);
  printRow(`${size} members`, ...[own, all - own, all].map((seconds) => seconds.toFixed(2)));
}
const ratio = totals[1] / totals[0];
console.log(`\nRatio: ${ratio.toFixed(2)}. The limit for four times the members is ${LIMIT}.`);

/** The members form a binary tree, so a release of the first reaches them all. */
async function release(size) {
  const sandbox = await createSandbox();
  try {
    const describe = (at) => (at === 0 ? {} : { dependencies: { [nameOf(Math.floor((at - 1) / 2))]: "^1.0.0" } });
    const members = Object.fromEntries(Array.from({ length: size }, (_, at) => [nameOf(at), describe(at)]));
    await createFamily(sandbox, { kit: { members } }, { config: { shellCommands } });

    const time = await processorTime(sandbox, [nameOf(0), "--yes"]);

    const { clean, pushed, remoteTags } = repositoryState(sandbox, "kit");
    const released = remoteTags.filter((tag) => tag.endsWith("@1.0.1")).length;
    assert.deepEqual({ clean, pushed, released }, { clean: true, pushed: true, released: size });
    return time;
  } finally {
    await sandbox.dispose();
  }
}
