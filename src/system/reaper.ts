// A program of its own, which outlives Propagate. Each line of its input adds or deletes a process tree. When the input
// closes it ends the trees that remain: first with SIGTERM, so that git can remove its lock files, and then with SIGKILL.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import type { ProcessTree, StartingTree } from "./process-tree";

const GRACE_MS = 2000;
const POLL_MS = 20;
/** Matches the `/proc/<pid>/stat` of a process that has a terminal. */
const HAS_TERMINAL = /\) \S+ \d+ \d+ \d+ [^0][^)]*$/;

const [, platform, markVariable] = process.argv;
/** As JSON, so that equal trees are one entry. */
const trees = new Set<string>();
let processTable: { pid: number; parent: number }[] | undefined;

createInterface({ input: process.stdin })
  .on("line", (line) => {
    const [verb, tree = ""] = line.split(" ");
    if (verb === "add") trees.add(tree);
    else trees.delete(tree);
  })
  .on("close", () => {
    signalAll("SIGTERM");
    killAfter(Date.now() + GRACE_MS);
  });

function killAfter(deadline: number): void {
  if (!signalAll(0)) return;
  if (Date.now() < deadline) setTimeout(killAfter, POLL_MS, deadline);
  else signalAll("SIGKILL");
}

/** Returns whether any process was still there. */
function signalAll(signal: NodeJS.Signals | 0): boolean {
  const targets = new Set([...trees].flatMap((tree) => targetsOf(JSON.parse(tree))));
  return [...targets].filter((target) => attempt(() => process.kill(target, signal))).length > 0;
}

/** A negative number stands for a process group. */
function targetsOf(tree: ProcessTree | StartingTree): number[] {
  if (!("pid" in tree)) return markedWith(tree.mark);
  if (tree.mark === undefined) return [-tree.pid];
  // A daemon that has left the terminal, such as gpg-agent, is spared.
  const others = platform === "linux" ? markedWith(tree.mark).filter(hasTerminal) : descendantsOf(tree.pid);
  return [tree.pid, ...others];
}

/** Works on Linux only, where it also finds the processes whose parent has died. */
function markedWith(mark: string): number[] {
  const pids = (attempt(() => readdirSync("/proc")) ?? []).map(Number).filter(Number.isInteger);
  return pids.filter((pid) => readProcessFile(pid, "environ").includes(`${markVariable}=${mark}`));
}

function hasTerminal(pid: number): boolean {
  return HAS_TERMINAL.test(readProcessFile(pid, "stat"));
}

function readProcessFile(pid: number, name: string): string {
  return attempt(() => readFileSync(`/proc/${pid}/${name}`, "latin1")) ?? "";
}

/** The table is read once, before the first signal, as a process whose parent has ended gets another parent. */
function descendantsOf(ancestor: number): number[] {
  if (processTable === undefined) {
    const listing = attempt(() => execFileSync("/bin/ps", ["-A", "-o", "pid=", "-o", "ppid="], { encoding: "utf8" }));
    const rows = [...(listing ?? "").matchAll(/(\d+) +(\d+)/g)];
    processTable = rows.map(([, pid, parent]) => ({ pid: Number(pid), parent: Number(parent) }));
  }
  return processTable.filter(({ parent }) => parent === ancestor).flatMap(({ pid }) => [pid, ...descendantsOf(pid)]);
}

/** A process can end at any moment, or belong to another user. */
function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
