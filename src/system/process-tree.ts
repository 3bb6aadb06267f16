import { type ChildProcess, spawn, spawnSync } from "node:child_process";
import type { Socket } from "node:net";

export interface ProcessTree {
  readonly pid: number;
  /** For a command that leads no process group: the value of `MARK_VARIABLE` that its descendants inherit. */
  readonly mark: string | undefined;
}

/** A command that may be running before its process id is known here. Only Linux can find it, by its mark. */
type Starting = { readonly mark: string };

export const MARK_VARIABLE = "PROPAGATE_COMMAND_ID";

const GRACE_MS = 2000;

/**
 * A program that keeps a set of trees, and ends them when its input closes: politely, so that git can remove its lock
 * files, and then by force. A mark finds even those whose parent has died, on Linux; a daemon that has left the
 * terminal, such as gpg-agent, is spared. Elsewhere `ps` names the descendants, before any parent is ended.
 */
const REAPER = String.raw`
const { execFileSync } = require("node:child_process");
const { readdirSync, readFileSync } = require("node:fs");
const trees = new Set();
const attempt = (action) => { try { return action(); } catch {} };
const carries = (pid, mark, starting) => attempt(() =>
  (starting || /\) \S+ \d+ \d+ \d+ [^0][^)]*$/.test(readFileSync("/proc/" + pid + "/stat", "latin1"))) &&
  readFileSync("/proc/" + pid + "/environ", "latin1").includes("${MARK_VARIABLE}=" + mark));
const marked = (mark, starting) =>
  (attempt(() => readdirSync("/proc")) ?? []).map(Number).filter((other) => carries(other, mark, starting));
let parents;
const descendants = (pid) => {
  parents ??= [...String(attempt(() => execFileSync("/bin/ps", ["-A", "-o", "pid=", "-o", "ppid="]))).matchAll(/(\d+) +(\d+)/g)];
  return parents.filter((row) => Number(row[2]) === pid).flatMap((row) => [Number(row[1]), ...descendants(Number(row[1]))]);
};
const othersOf = (pid, mark) => (process.argv[1] === "linux" ? marked(mark) : descendants(pid));
const targetsOf = ({ pid, mark }) => (pid === undefined ? marked(mark, true) : mark ? [pid, ...othersOf(pid, mark)] : [-pid]);
const send = (signal) => [...new Set([...trees].map((tree) => JSON.parse(tree)).flatMap(targetsOf))]
  .filter((target) => attempt(() => process.kill(target, signal))).length > 0;
const finish = (deadline) => send(0) && (Date.now() < deadline ? setTimeout(finish, 20, deadline) : send("SIGKILL"));
require("node:readline").createInterface({ input: process.stdin })
  .on("line", (line) => { const [verb, tree] = line.split(" "); trees[verb](tree); })
  .on("close", () => { send("SIGTERM"); finish(Date.now() + ${GRACE_MS}); });
`;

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
 * Has the command ended should this process be killed, so that a resumed run never works beside an orphan of the
 * dead one. Windows by itself ends the command, though not what that has started.
 * Returns the function that lifts the watch.
 */
export function watchTree(tree: ProcessTree | Starting): () => void {
  startWatcher();
  watcher?.stdin?.write(order("add", tree));
  return () => watcher?.stdin?.write(order("delete", tree));
}

function startReaper(): ChildProcess {
  const child = spawn(process.execPath, ["-e", REAPER, process.platform], {
    detached: true,
    env: {},
    stdio: ["pipe", "ignore", "ignore"],
  });
  // A run is still right without it.
  child.on("error", () => {}).stdin?.on("error", () => {});
  return child;
}

function order(verb: "add" | "delete", tree: ProcessTree | Starting): string {
  return `${verb} ${JSON.stringify(tree)}\n`;
}
