// Compares the processor time of releasing a small and a large workspace. Git is real, and the other steps do nothing.
//   npm run bench:members -- [small] [large]
import assert from "node:assert/strict";
import { createFamily } from "../support/family.mjs";
import { repositoryState } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { describeMachine, median, printRow } from "./measure.mjs";
import { processorTime } from "./processor.mjs";

const SIZES = [Number(process.argv[2] ?? 50), Number(process.argv[3] ?? 200)];
/** For four times the members. */
const LIMIT = 5;
const FILES_PER_MEMBER = 20;
const ROUNDS = 5;
const shellCommands = { poll: "true", install: "true", build: "true", publish: "true" };

const nameOf = (at) => `member-${at}`;
const parentOf = (at) => nameOf(Math.floor((at - 1) / 2));
const sourceOf = (at) =>
  Object.fromEntries(Array.from({ length: FILES_PER_MEMBER }, (_, file) => [`src/${file}.js`, `// ${at} ${file}\n`]));

assert(
  SIZES.every((size) => Number.isInteger(size) && size > 0),
  "The sizes must be whole numbers above 0.",
);
console.log(`${describeMachine()}\n`);
printRow("processor time", "own s", "children s", "all s");
const rounds = [];
for (let round = 0; round < ROUNDS; round++) rounds.push([await release(SIZES[0]), await release(SIZES[1])]);
for (const [at, size] of SIZES.entries()) {
  const seconds = (part) => median(rounds.map((pair) => pair[at][part])).toFixed(2);
  printRow(`${size} members`, seconds("own"), seconds("others"), seconds("all"));
}
const ratios = rounds.map(([small, large]) => large.all / small.all);
console.log(`\nRatios: ${ratios.map((ratio) => ratio.toFixed(2)).join(", ")}`);
console.log(`Median: ${median(ratios).toFixed(2)}. The limit for four times the members is ${LIMIT}.`);

/** The members form a binary tree, so a release of the first reaches them all. */
async function release(size) {
  const sandbox = await createSandbox();
  try {
    const describe = (at) => ({ tree: sourceOf(at), ...(at > 0 && { dependencies: { [parentOf(at)]: "^1.0.0" } }) });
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
