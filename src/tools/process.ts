import { randomUUID } from "node:crypto";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { interrupted } from "../errors";
import { execa } from "../libraries";
import { endTree, MARK_VARIABLE, watchTree } from "./process-tree";

export type Environment = Readonly<Record<string, string | undefined>>;

/** A program and its arguments; with `shell`, `file` is a whole command line. */
export interface Command {
  readonly file: string;
  readonly args: readonly string[];
  readonly shell?: boolean;
  /** Added to the environment. `undefined` removes a variable. */
  readonly env?: Environment;
}

/** What every child of one run shares. */
export interface Host {
  /** The whole environment: nothing is taken from this process's own. */
  readonly env: Environment;
  readonly signal?: AbortSignal | undefined;
}

export interface ExecuteOptions extends Host {
  readonly cwd: string;
  readonly input?: string;
  /** Gets each line of output. The result then keeps only the end of it. */
  readonly onLine?: (line: string) => void;
  /** `reach`: may open the terminal, as ssh and gpg do to ask. `own`: also has it as stdin and stdout. */
  readonly terminal?: "reach" | "own" | undefined;
  readonly timeout?: number;
}

export interface Result {
  readonly ok: boolean;
  /** How it ended, to follow a command's name: "exited with code 1". */
  readonly ending: string;
  readonly stdout: string;
  readonly stderr: string;
}

const KEPT_CHARACTERS = 64 * 1024;
/** A daemon that a command leaves behind can hold its pipes open for ever. */
const PIPE_GRACE_MS = 1000;

/** Runs a command to its end. Throws only when interrupted, and then after the command's whole tree has ended. */
export async function execute(command: Command, options: ExecuteOptions): Promise<Result> {
  const { execa: spawn } = await execa();
  const { signal, terminal, onLine } = options;
  if (signal?.aborted) throw interrupted();

  // A process group can be ended whole, but cannot open the terminal.
  const group = terminal === undefined && process.platform !== "win32";
  const mark = randomUUID();
  const started = watchTree({ mark });
  const child = spawn(command.file, command.args, {
    cwd: options.cwd,
    env: { ...options.env, ...command.env, [MARK_VARIABLE]: mark },
    extendEnv: false,
    shell: command.shell ?? false,
    detached: group,
    reject: false,
    buffer: false,
    cleanup: false,
    stdin: terminal === "own" ? "inherit" : options.input === undefined ? "ignore" : "pipe",
    stdout: terminal === "own" ? "inherit" : "pipe",
    ...(options.input === undefined ? {} : { input: options.input }),
  });
  const stdout = collect(child.stdout, onLine);
  const stderr = collect(child.stderr, onLine);
  // A line without an end may be a question, such as that of `read -p`, which must show before it can be answered.
  if (terminal === "own")
    child.stderr?.on("data", (chunk: string) => process.stderr.write(chunk.slice(chunk.lastIndexOf("\n") + 1)));

  const tree = child.pid === undefined ? undefined : { pid: child.pid, mark: group ? undefined : mark };
  const unwatch = tree && watchTree(tree);
  started();
  let ended: Promise<void> | undefined;
  const end = (): void => {
    ended ??= tree && endTree(tree);
  };
  const timers = options.timeout === undefined ? [] : [setTimeout(end, options.timeout)];
  const exited = new Promise<{ exitCode?: number; signal?: string; code?: string }>((resolve) => {
    child.once("exit", (exitCode, by) => {
      const exit = exitCode === null ? { signal: String(by) } : { exitCode };
      timers.push(setTimeout(resolve, PIPE_GRACE_MS, exit));
    });
  });
  signal?.addEventListener("abort", end);

  const exit = await Promise.race([child, exited]);
  signal?.removeEventListener("abort", end);
  for (const timer of timers) clearTimeout(timer);
  child.stdout?.destroy();
  child.stderr?.destroy();
  const isInterrupted = signal?.aborted || (terminal !== undefined && exit.signal === "SIGINT");
  if (isInterrupted) end();
  await ended;
  unwatch?.();
  if (isInterrupted) throw interrupted();

  let ending = `exited with code ${exit.exitCode}`;
  if (ended) ending = "took too long";
  else if (exit.signal) ending = `was ended by ${exit.signal}`;
  else if (exit.exitCode === undefined) ending = `could not be started (${exit.code}): is it installed?`;
  return { ok: exit.exitCode === 0 && !ended, ending, stdout: stdout(), stderr: stderr() };
}

function collect(stream: Readable | null, onLine: ((line: string) => void) | undefined): () => string {
  let text = "";
  stream?.setEncoding("utf8").on("data", (chunk: string) => {
    text = onLine ? (text + chunk).slice(-KEPT_CHARACTERS) : text + chunk;
  });
  if (stream && onLine) createInterface({ input: stream, crlfDelay: Number.POSITIVE_INFINITY }).on("line", onLine);
  return () => text;
}
