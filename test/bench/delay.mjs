// Times a real release of a chain of six under each strategy, with and without a registry that scans each upload.
// The arguments are the length of a scan in seconds, the number of rounds, and the strategies.
import assert from "node:assert/strict";
import { chainOf } from "../support/delays.mjs";
import { remove, temporaryDirectory } from "../support/files.mjs";
import { startProxy } from "../support/proxy.mjs";
import { startRegistry } from "../support/registry.mjs";
import { requireSecondFactor } from "../support/second-factor.mjs";
import { mockStaging } from "../support/staging.mjs";
import { timeRelease } from "./chain.mjs";
import { installPropagate } from "./install.mjs";
import { describeMachine, median, printRow } from "./measure.mjs";

const DELAY = Number(process.argv[2] ?? 20);
const ROUNDS = Number(process.argv[3] ?? 1);
const STRATEGIES = process.argv.length > 4 ? process.argv.slice(4) : ["stepwise", "build-first", "together", "staged"];
const FAMILY = chainOf(["core", "lexer", "parser", "printer", "cli", "app"]);

assert(Number.isFinite(DELAY) && DELAY > 0, "The delay must be a number of seconds above 0.");
assert(Number.isInteger(ROUNDS) && ROUNDS > 0, "The number of rounds must be a whole number above 0.");
const registry = await startRegistry();
const scratch = temporaryDirectory("bench");
try {
  const cli = installPropagate(scratch);
  console.log(`${describeMachine()}\n`);
  printRow(`chain of six, scans of ${DELAY} s`, "no scan s", "scanned s", "scans");
  // Only warms the machine.
  await timeStrategy(cli, "stepwise", 0);
  for (const strategy of STRATEGIES) {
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
  mockStaging(proxy, { scansUploads: true, scanMs: () => seconds * 1000 });
  requireSecondFactor(proxy, { touchesItself: true });
  try {
    return await timeRelease(proxy, FAMILY, "node", [
      cli,
      "core",
      "--yes",
      "--auth-type",
      "web",
      "--strategy",
      strategy,
    ]);
  } finally {
    await proxy.stop();
  }
}
