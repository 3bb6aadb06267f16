// Times a repeated --try after an edit to the top of a chain of four, in turns with that package's bare commands.
import assert from "node:assert/strict";
import { join } from "node:path";
import { changeCode, load } from "../support/code.mjs";
import { chainOf } from "../support/delays.mjs";
import { createFamily } from "../support/family.mjs";
import { remove, temporaryDirectory } from "../support/files.mjs";
import { startRegistry } from "../support/registry.mjs";
import { createSandbox } from "../support/sandbox.mjs";
import { installPropagate } from "./install.mjs";
import { describeMachine, median, printRow } from "./measure.mjs";
import { sumOf } from "./processor.mjs";

const ROUNDS = Number(process.argv[2] ?? 5);
const NAMES = ["core", "parser", "printer", "top"];
const OUTSIDE = Array.from({ length: 200 }, (_, at) => `outside-${at}`);

/** It has an app of its own, so that neither side finds what the other has installed. */
const SCRIPT = `set -e
cd top
npm run build
npm pack --pack-destination "$TMPDIR"
cd ../../bare
npm install --no-save "$TMPDIR/top-1.0.0.tgz"`;

assert(Number.isInteger(ROUNDS) && ROUNDS > 0, "The number of rounds must be a whole number above 0.");
const registry = await startRegistry();
const sandbox = await createSandbox({ registry });
const scratch = temporaryDirectory("bench");
try {
  const cli = installPropagate(scratch);
  await createChain();
  const tryOut = (app) => timed(app, "node", [cli, NAMES[0], "--try", app]);
  console.log(`${describeMachine()}\n`);
  changeCode(sandbox, NAMES[0]);
  console.log(`The first --try takes ${(await tryOut("../shop")).wall.toFixed(2)} s.\n`);

  // An edit to the manifest can change what the app needs, so it takes both installs. A script that the
  // package's own install runs takes the one in the copy.
  for (const edit of ["code", "manifest", "code, with prepare"]) {
    printRow(`edit: ${edit}`, "script s", "ours s", "ratio", "CPU ratio");
    const rounds = [];
    // Round 0 only warms the machine.
    for (let round = 0; round <= ROUNDS; round++) {
      const mark = `${edit} ${round}`;
      changeCode(sandbox, "top", mark);
      const manifest = sandbox.readJson("top/package.json");
      if (edit === "manifest") manifest.description = mark;
      if (edit.endsWith("prepare")) manifest.scripts.prepare = "exit 0";
      sandbox.write({ "package.json": manifest }, "top");
      const [script, ours] = [await timed("../bare", "sh", ["-c", SCRIPT]), await tryOut("../shop")];
      assert.deepEqual([script.mark, ours.mark], [mark, mark]);
      if (round === 0) continue;
      rounds.push([script.wall, ours.wall, ours.wall / script.wall, ours.processor / script.processor]);
      printFigures(`round ${round}`, rounds.at(-1));
    }
    printFigures(
      "median",
      [0, 1, 2, 3].map((column) => median(rounds.map((figures) => figures[column]))),
    );
    console.log();
  }
} finally {
  await sandbox.dispose();
  await registry.stop();
  remove(scratch);
}

/** Each package of the chain builds with the 200 outside packages, and each app needs them. */
async function createChain() {
  for (const name of OUTSIDE) await registry.seed({ name, version: "1.0.0" });
  const outside = Object.fromEntries(OUTSIDE.map((name) => [name, "^1.0.0"]));
  const built = { devDependencies: outside, scripts: { build: "node index.js" } };
  const chain = Object.entries(chainOf(NAMES)).map(([name, fields]) => [name, { ...fields, ...built }]);
  const app = { private: true, dependencies: { top: "^1.0.0", ...outside } };
  await createFamily(sandbox, { ...Object.fromEntries(chain), "../shop": app, "../bare": app }, { lockfile: true });
}

/** The seconds that a command takes, on the clock and on the processor, and the mark that the app then loads from top. */
async function timed(app, command, args) {
  const started = performance.now();
  await sandbox.exec("sh", ["-c", '"$@" && times > "$HOME/times"', "sh", command, ...args]);
  const wall = (performance.now() - started) / 1000;
  const { mark } = await load(sandbox, app, "top");
  return { wall, processor: sumOf(sandbox.read(join(sandbox.home, "times"))), mark };
}

function printFigures(title, figures) {
  printRow(title, ...figures.map((figure) => figure.toFixed(2)));
}
