// Times a dry run of the installed package against the floor. With --changesets, times `changeset status` on the same families too.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { installChangesets, prepareForChangesets } from "./changesets.mjs";
import { FIRST, writeFamily } from "./family.mjs";
import { installPropagate } from "./install.mjs";
import { besideThis, describeMachine, median, peakMegabytes, printRow, timed } from "./measure.mjs";

const FLOOR = [besideThis("floor.cjs")];
const SIZES = [100, 1000, 10_000];

let cli;
const scratch = mkdtempSync(join(tmpdir(), "propagate-bench-"));
try {
  cli = installPropagate(join(scratch, "installed"));
  const changesets = process.argv.includes("--changesets") ? installChangesets(join(scratch, "changesets")) : undefined;
  console.log(`${describeMachine()}\n`);
  printRow("propagate --dry-run", "floor ms", "ours ms", "ratio", "peak MB", ...(changesets ? ["changesets"] : []));
  for (const size of SIZES) dryRun(`${size}`, { size }, [], changesets);
  for (const size of SIZES) dryRun(`${size}, all versions differ`, { size, distinct: true });
  for (const size of SIZES) dryRun(`${size}, same outside lists`, { size, uniform: true });
  for (const size of SIZES.slice(1)) dryRun(`${size}, one chain`, { size, shape: "chain" });
  for (const size of SIZES.slice(1)) dryRun(`${size}, one cycle`, { size, shape: "cycle" }, ["--allow-cycles"]);

  console.log();
  printRow("propagate --yes, steps off", "ms", "ms each", "peak MB");
  for (const size of [250, 500, 1000]) {
    withFamily({ size }, (root) => {
      const args = [cli, FIRST, "--yes"];
      const time = median([0, 1, 2].map(() => timed(args, root)));
      printRow(`${size}`, time.toFixed(0), (time / size).toFixed(1), peakMegabytes(args, root).toFixed(0));
    });
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}

function dryRun(title, family, flags = [], changesets = undefined) {
  withFamily(family, (root, parent) => {
    const ours = [cli, FIRST, "--dry-run", ...flags];
    const { floor, time, ratio } = inTurns(ours, root, root, family.size > 1000 ? 15 : 31);
    const cells = [floor.toFixed(0), time.toFixed(0), ratio.toFixed(2), peakMegabytes(ours, root).toFixed(0)];
    if (changesets) {
      prepareForChangesets(parent, "family");
      cells.push(inTurns([changesets, "status"], parent, root, 3, { PATH: process.env.PATH }).ratio.toFixed(1));
    }
    printRow(title, ...cells);
  });
}

/** Each round times the floor and then the program, so that both meet the same machine. The first only warms it. */
function inTurns(args, cwd, root, rounds, env = {}) {
  const pairs = Array.from({ length: rounds + 1 }, () => [timed(FLOOR, root), timed(args, cwd, env)]).slice(1);
  return {
    floor: median(pairs.map(([floor]) => floor)),
    time: median(pairs.map(([, time]) => time)),
    ratio: median(pairs.map(([floor, time]) => time / floor)),
  };
}

function withFamily(family, use) {
  const parent = mkdtempSync(join(scratch, "case-"));
  writeFamily(join(parent, "family"), family);
  use(join(parent, "family"), parent);
  rmSync(parent, { recursive: true });
}
