// Times a real release of a chain of four, in turns with a script of the bare commands that do the same.
import assert from "node:assert/strict";
import { chainOf } from "../support/delays.mjs";
import { remove, temporaryDirectory } from "../support/files.mjs";
import { startRegistry } from "../support/registry.mjs";
import { timeRelease } from "./chain.mjs";
import { installPropagate } from "./install.mjs";
import { describeMachine, median, printRow } from "./measure.mjs";

const ROUNDS = Number(process.argv[2] ?? 5);
const NAMES = ["core", "parser", "printer", "app"];
const FAMILY = chainOf(NAMES);

/** sed moves the version and the range at next to no cost, which leaves only the commands that any release needs. */
const SCRIPT = `set -e
for name in ${NAMES.join(" ")}; do
  cd $name
  sed 's/1\\.0\\.0"/1.0.1"/' package.json > package.new && mv package.new package.json
  npm install --prefer-online
  npm run build
  git commit --all --message "chore: release $name 1.0.1"
  git tag --annotate v1.0.1 --message v1.0.1
  git push --atomic origin main v1.0.1
  npm publish
  cd ..
done`;

assert(Number.isInteger(ROUNDS) && ROUNDS > 0, "The number of rounds must be a whole number above 0.");
const registry = await startRegistry();
const scratch = temporaryDirectory("bench");
try {
  const cli = installPropagate(scratch);
  console.log(`${describeMachine()}\n`);
  printRow("chain of four", "script s", "ours s", "ratio");
  const rounds = [];
  // Round 0 only warms the machine.
  for (let round = 0; round <= ROUNDS; round++) {
    const script = await timeRelease(registry, FAMILY, "sh", ["-c", SCRIPT]);
    const ours = await timeRelease(registry, FAMILY, "node", [cli, NAMES[0], "--yes"]);
    if (round === 0) continue;
    rounds.push([script, ours, ours / script]);
    printFigures(`round ${round}`, rounds.at(-1));
  }
  printFigures(
    "median",
    [0, 1, 2].map((column) => median(rounds.map((figures) => figures[column]))),
  );
} finally {
  await registry.stop();
  remove(scratch);
}

function printFigures(title, figures) {
  printRow(title, ...figures.map((figure) => figure.toFixed(2)));
}
