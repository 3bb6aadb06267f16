// Times a real run of twelve packages with uneven builds against its longest chain. Every other step only echoes.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { besideThis, describeMachine, median, printRow, timed } from "./measure.mjs";

/** Seconds of build, then dependencies. Each wave has one slow build, and each lies on another chain. */
const FAMILY = {
  base: [0.5],
  a1: [4, "base"],
  b1: [0.5, "base"],
  c1: [1, "base"],
  d1: [0.5, "base"],
  a2: [0.5, "a1"],
  b2: [4, "b1"],
  c2: [0.5, "c1", "d1"],
  a3: [1, "a2"],
  b3: [0.5, "b2"],
  c3: [4, "c2"],
  top: [2, "a3", "b3", "c3"],
};

const chainTo = (name) => FAMILY[name][0] + Math.max(0, ...FAMILY[name].slice(1).map(chainTo));

function timeOneRun() {
  const root = mkdtempSync(join(tmpdir(), "propagate-bench-"));
  const packages = {};
  for (const [name, [seconds, ...uses]] of Object.entries(FAMILY)) {
    const dependencies = Object.fromEntries(uses.map((other) => [other, "^1.0.0"]));
    mkdirSync(join(root, name));
    writeFileSync(join(root, name, "package.json"), JSON.stringify({ name, version: "1.0.0", dependencies }));
    packages[name] = { shellCommands: { build: `sleep ${seconds}` } };
  }
  const shellCommands = Object.fromEntries(["poll", "install", "git", "publish"].map((step) => [step, `echo ${step}`]));
  writeFileSync(join(root, ".propagaterc"), JSON.stringify({ shellCommands, packages }));
  try {
    return timed([besideThis("../../bin/propagate.js"), "base", "--yes"], root, { PATH: process.env.PATH }) / 1000;
  } finally {
    rmSync(root, { recursive: true });
  }
}

const [chain, time] = [chainTo("top"), median([0, 1, 2].map(timeOneRun))];
const builds = Object.values(FAMILY).reduce((sum, [seconds]) => sum + seconds, 0);
console.log(`${describeMachine()}\n`);
printRow("propagate --yes", "all builds s", "chain s", "run s", "ratio");
printRow("12 packages, concurrency 4", builds, chain, time.toFixed(2), (time / chain).toFixed(2));
