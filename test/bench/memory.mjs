// The peak memory of Propagate's own process while it releases a large package, and a dependent that installs it.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { CLI } from "../support/cli.mjs";
import { changeCode } from "../support/code.mjs";
import { createFamily } from "../support/family.mjs";
import { startRegistry } from "../support/registry.mjs";
import { commit } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { besideThis, describeMachine, printRow } from "./measure.mjs";

const MEGABYTES = 100;
const STRATEGIES = process.argv.length > 2 ? process.argv.slice(2) : ["stepwise", "build-first"];
/** A process inherits the peak of the one that starts it, so a small shell stands between this one and Propagate. */
const MEASURE = 'node --require "$@" 3> ../peak; exit $?';

const registry = await startRegistry();
try {
  console.log(`${describeMachine()}\n`);
  printRow(`a tarball of ${MEGABYTES} MB`, "peak MB");
  for (const strategy of STRATEGIES) printRow(strategy, Math.round(await peakOf(strategy)));
} finally {
  await registry.stop();
}

async function peakOf(strategy) {
  registry.reset();
  const sandbox = await createSandbox({ registry });
  try {
    // Random bytes do not compress. As a build's output would be, the file is packed and not committed.
    const tree = { "data.bin": randomBytes(MEGABYTES * 2 ** 20), ".gitignore": "node_modules\ndata.bin\n" };
    const core = { tree, files: ["index.js", "data.bin"] };
    await createFamily(sandbox, { core, app: { dependencies: { core: "^1.0.0" } } });
    changeCode(sandbox, "core");
    commit(sandbox, "core", "Fix");

    const args = [besideThis("peak-memory.cjs"), CLI, "core", "--yes", "--strategy", strategy];
    await sandbox.exec("sh", ["-c", MEASURE, "sh", ...args]);

    for (const name of ["core", "app"]) assert.deepEqual(await registry.versions(name), ["1.0.0", "1.0.1"]);
    assert(sandbox.exists("app/node_modules/core/data.bin"));
    return Number(sandbox.read("../peak")) / 1024;
  } finally {
    await sandbox.dispose();
  }
}
