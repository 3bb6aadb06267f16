// Times a real release of a chain of six under each strategy, with and without a registry that hides each upload.
// The arguments are the delay in seconds and the number of rounds.
import assert from "node:assert/strict";
import { chainOf, delayUploads } from "../support/delays.mjs";
import { remove, temporaryDirectory } from "../support/files.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startRegistry } from "../support/registry.mjs";
import { timeRelease } from "./chain.mjs";
import { installPropagate } from "./install.mjs";
import { describeMachine, median, printRow } from "./measure.mjs";

const DELAY = Number(process.argv[2] ?? 20);
const ROUNDS = Number(process.argv[3] ?? 1);
const FAMILY = chainOf(["core", "lexer", "parser", "printer", "cli", "app"]);

assert(Number.isFinite(DELAY) && DELAY > 0, "The delay must be a number of seconds above 0.");
assert(Number.isInteger(ROUNDS) && ROUNDS > 0, "The number of rounds must be a whole number above 0.");
const registry = await startRegistry();
const scratch = temporaryDirectory("bench");
try {
  const cli = installPropagate(scratch);
  console.log(`${describeMachine()}\n`);
  printRow(`chain of six, delay ${DELAY} s`, "no delay s", "delayed s", "delays");
  // Only warms the machine.
  await timeStrategy(cli, "stepwise", 0);
  for (const strategy of ["stepwise", "build-first", "together"]) {
    const [plain, delayed] = [[], []];
    for (let round = 0; round < ROUNDS; round++) {
      plain.push(await timeStrategy(cli, strategy, 0));
      delayed.push(await timeStrategy(cli, strategy, DELAY));
    }
    const delays = (median(delayed) - median(plain)) / DELAY;
    printRow(strategy, median(plain).toFixed(1), median(delayed).toFixed(1), delays.toFixed(2));
  }
} finally {
  await registry.stop();
  remove(scratch);
}

/** A run with no delay goes through the proxy too, so that the delay is the only difference. */
async function timeStrategy(cli, strategy, seconds) {
  const proxy = await startProxy(registry);
  const delays = seconds > 0 ? delayUploads(proxy, () => seconds * 1000) : undefined;
  try {
    return await timeRelease(proxy, FAMILY, "node", [cli, "core", "--yes", "--strategy", strategy]);
  } finally {
    await delays?.stop();
    await proxy.stop();
  }
}
