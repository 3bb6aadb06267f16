// Ends commands with all their descendants. The work is done by `reaper.ts`, in a process that survives a kill of this one.
import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import type { Socket } from "node:net";
import { standaloneSource } from "./standalone";

export interface ProcessTree {
  readonly pid: number;
  /** For a command that leads no process group: the value of `MARK_VARIABLE` that its descendants inherit. */
  readonly mark: string | undefined;
}

/** A command that may be running before its process id is known here. Only Linux can find it, by its mark. */
export interface StartingTree {
  readonly mark: string;
}

export const MARK_VARIABLE = "PROPAGATE_COMMAND_ID";

/** Ends a command and its descendants. */
export async function endTree(tree: ProcessTree): Promise<void> {
  if (process.platform === "win32") {
    spawnSync("taskkill", ["/pid", String(tree.pid), "/T", "/F"], { stdio: "ignore" });
    return;
  }
  const reaper = startReaper();
  reaper.stdin?.end(order("add", tree));
  await new Promise((resolve) => reaper.once("exit", resolve).once("error", resolve));
}

let watcher: ChildProcess | undefined;

function startWatcher(): void {
  if (watcher || process.platform === "win32") return;
  watcher = startReaper();
  watcher.unref();
  (watcher.stdin as Socket | null)?.unref();
}

/**
 * If this process is killed, the reaper ends the command, so that a resumed run never works beside a command of the
 * killed one. Windows ends the command by itself, but not its descendants. Returns the function that stops the watch.
 */
export function watchTree(tree: ProcessTree | StartingTree): () => void {
  startWatcher();
  watcher?.stdin?.write(order("add", tree));
  return () => watcher?.stdin?.write(order("delete", tree));
}

function startReaper(): ChildProcess {
  const child = spawn(process.execPath, ["-e", standaloneSource("reaper"), process.platform, MARK_VARIABLE], {
    detached: true,
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
  });
  // A run can go on without the reaper, so its failures are ignored.
  child.on("error", () => {}).stdin?.on("error", () => {});
  return child;
}

function order(verb: "add" | "delete", tree: ProcessTree | StartingTree): string {
  return `${verb} ${JSON.stringify(tree)}\n`;
}
