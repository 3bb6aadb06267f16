import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export interface Tree {
  readonly pid: number;
  /** Whether it leads a process group of its own. */
  readonly group: boolean;
}

const GRACE_MS = 2000;

/** Ends a command and its descendants: politely, so that git can remove its lock files, and then by force. */
export async function endTree(tree: Tree): Promise<void> {
  if (process.platform === "win32") {
    spawnSync("taskkill", ["/pid", String(tree.pid), "/T", "/F"], { stdio: "ignore" });
    return;
  }
  send(tree, "SIGTERM");
  for (let waited = 0; waited < GRACE_MS && send(tree, 0); waited += 20) await sleep(20);
  send(tree, "SIGKILL");
}

// Keeps the set of running commands, and ends them when its input closes, which is when we die.
const WATCHER = `
const targets = new Set();
const send = (signal) => { for (const target of targets) try { process.kill(target, signal); } catch {} };
require("node:readline").createInterface({ input: process.stdin })
  .on("line", (line) => { const [verb, target] = line.split(" "); targets[verb](Number(target)); })
  .on("close", () => { send("SIGTERM"); if (targets.size > 0) setTimeout(send, ${GRACE_MS}, "SIGKILL"); });
`;

let watcher: ChildProcess | undefined;

/**
 * Has the command ended should this process be killed, so that a resumed run never works beside an orphan of the
 * dead one. Windows does that by itself. Returns the function that lifts the watch.
 */
export function watchTree(tree: Tree): () => void {
  if (process.platform === "win32") return () => {};
  watcher ??= startWatcher();
  watcher.stdin?.write(`add ${targetOf(tree)}\n`);
  return () => watcher?.stdin?.write(`delete ${targetOf(tree)}\n`);
}

function startWatcher(): ChildProcess {
  const child = spawn(process.execPath, ["-e", WATCHER], {
    detached: true,
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
  });
  // A run is still right without its watcher.
  child.on("error", () => {}).unref();
  (child.stdin as Socket | null)?.on("error", () => {}).unref();
  return child;
}

function targetOf({ pid, group }: Tree): number {
  return group ? -pid : pid;
}

function send(tree: Tree, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(targetOf(tree), signal);
  } catch {
    return false;
  }
}
