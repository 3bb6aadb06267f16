// Measures the processor time of a real release whose build rewrites many tracked files, all of which are published.
// The column "git" includes the receiving end of the push, as the remote is a local directory.
//   npm run bench:files -- [files]
import assert from "node:assert/strict";
import { createFamily } from "../support/family.mjs";
import { startRegistry } from "../support/registry.mjs";
import { remoteOf, repositoryState } from "../support/repository.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { describeMachine, printRow } from "./measure.mjs";
import { processorTime } from "./processor.mjs";

const FILES = Number(process.argv[2] ?? 20_000);
const LIMIT_SECONDS = 10;

/** Writes the version into each file, a hundred files to a directory. */
const BUILD = `const { mkdirSync, writeFileSync } = require("node:fs");
const { version } = require("./package.json");
for (let at = 0; at < ${FILES}; at++) {
  const directory = "lib/" + Math.floor(at / 100);
  if (at % 100 === 0) mkdirSync(directory, { recursive: true });
  writeFileSync(directory + "/" + at + ".js", "exports.icon = " + JSON.stringify({ at, version }) + ";\\n");
}
`;

assert(Number.isInteger(FILES) && FILES > 0, "The number of files must be a whole number above 0.");
const registry = await startRegistry();
try {
  console.log(`${describeMachine()}\n`);
  printRow(`${FILES} files`, "own s", "git s", "both s", "Bun s");
  for (const strategy of ["stepwise", "build-first"]) {
    const { own, others, bun } = await release(strategy);
    printRow(strategy, ...[own, others, own + others, bun].map((seconds) => seconds.toFixed(2)));
  }
  console.log(`\nThe limit for 20000 files is ${LIMIT_SECONDS} s. Bun builds and packs, and does not count.`);
} finally {
  await registry.stop();
}

async function release(strategy) {
  registry.reset();
  const sandbox = await createSandbox({ registry });
  try {
    sandbox.write({ "package.json": { version: "1.0.0" }, "build.cjs": BUILD }, "icons");
    await sandbox.exec("node", ["build.cjs"], { cwd: "icons" });
    const icons = { manager: "bun", scripts: { build: "node build.cjs" } };
    await createFamily(sandbox, { icons }, { config: { strategy, shellCommands: { install: "" } } });

    const time = await processorTime(sandbox, ["icons", "--yes"]);

    const { clean, pushed } = repositoryState(sandbox, "icons");
    const changes = sandbox.git(remoteOf(sandbox, "icons"), "diff", "--shortstat", "v1.0.0", "v1.0.1", "--", "lib");
    assert.deepEqual(
      { clean, pushed, files: Number.parseInt(changes, 10) },
      { clean: true, pushed: true, files: FILES },
    );
    assert.deepEqual(await registry.versions("icons"), ["1.0.0", "1.0.1"]);
    return time;
  } finally {
    await sandbox.dispose();
  }
}
