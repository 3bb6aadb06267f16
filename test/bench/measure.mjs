import { spawnSync } from "node:child_process";
import { cpus, totalmem } from "node:os";
import { fileURLToPath } from "node:url";

export const besideThis = (file) => fileURLToPath(new URL(file, import.meta.url));

/** The wall time of one whole Node process in milliseconds, in an empty environment, with its output read through a pipe. */
export function timed(args, cwd, env = {}) {
  const started = performance.now();
  node(args, cwd, env);
  return performance.now() - started;
}

export function peakMegabytes(args, cwd, env) {
  return Number(node(["--require", besideThis("peak-memory.cjs"), ...args], cwd, env).output[3]) / 1024;
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

export function describeMachine() {
  return `Node ${process.version}, ${process.platform}, ${cpus().length} x ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
}

export function printRow(...cells) {
  console.log(cells.map((cell, at) => (at === 0 ? cell.padEnd(28) : String(cell).padStart(12))).join(""));
}

function node(args, cwd, env = {}) {
  const options = {
    cwd,
    env,
    maxBuffer: 2 ** 30,
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  };
  const result = spawnSync(process.execPath, args, options);
  if (result.status !== 0) throw new Error(`node ${args.join(" ")} failed:\n${result.stdout}${result.stderr}`);
  return result;
}
