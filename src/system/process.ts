import { randomUUID } from "node:crypto";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import { interrupted } from "../errors";
import { childEnvironment, type Environment } from "./environment";
import { type Exit, type Launched, launcherFor } from "./launcher";
import { endTree, MARK_VARIABLE, watchTree } from "./process-tree";
import { isMissingOnWindows, programPath } from "./program";

export type { Environment };

/** A program and its arguments; with `shell`, `file` is a whole command line. */
export interface Command {
  readonly file: string;
  readonly args: readonly string[];
  readonly shell?: boolean;
  /** Added to the environment. `undefined` removes a variable. */
  readonly env?: Environment;
  /** One of the many small calls of git that Propagate makes for itself, and not a step's command. */
  readonly isQuery?: boolean;
  /** A line of output after which it would wait for a person who is not there. It is then ended. Needs `onLine`. */
  readonly stopAt?: RegExp | undefined;
}

/** What every child of one run shares. */
export interface Host {
  /** The whole environment: nothing is taken from this process's own. */
  readonly env: Environment;
  readonly signal?: AbortSignal | undefined;
}

/** `shared`: the command may open the terminal, as ssh and gpg do to ask. `own`: it also has it as stdin and stdout. */
export type TtyMode = "shared" | "own";

export interface ExecuteOptions extends Host {
  readonly cwd: string;
  readonly input?: string;
  /** Gets each line of output. The result then keeps only the end of it. */
  readonly onLine?: (line: string) => void;
  readonly terminal?: TtyMode | undefined;
  readonly timeout?: number;
}

export interface Result {
  readonly ok: boolean;
  /** How it ended, to follow a command's name: "exited with code 1". */
  readonly ending: string;
  readonly stdout: string;
  readonly stderr: string;
}

/** The ending of a command that reached its `stopAt`. */
export const UNANSWERED = "was ended at a question that nobody could answer";

const KEPT_CHARACTERS = 64 * 1024;
/** A daemon that a command leaves behind can hold its pipes open for ever. */
const PIPE_GRACE_MS = 1000;

/** Runs a command to its end. Throws only when interrupted, and then after the command's whole tree has ended. */
export async function execute(command: Command, options: ExecuteOptions): Promise<Result> {
  const { signal, terminal } = options;
  const launch = await launcherFor(command.isQuery ?? false);
  if (signal?.aborted) throw interrupted();

  // A process group can be ended whole, but cannot open the terminal.
  const group = terminal === undefined && process.platform !== "win32";
  const mark = randomUUID();
  const started = watchTree({ mark });
  const stdin = terminal === "own" ? "inherit" : options.input === undefined ? "ignore" : "pipe";
  const env = childEnvironment(options.env, { ...command.env, [MARK_VARIABLE]: mark });
  const file = command.shell ? command.file : programPath(command.file, env);
  let launched: Launched;
  try {
    launched = launch(file, command.args, {
      cwd: options.cwd,
      env,
      shell: command.shell ?? false,
      detached: group,
      windowsHide: terminal === undefined,
      stdio: [stdin, terminal === "own" ? "inherit" : "pipe", "pipe"],
    });
  } catch (error) {
    // Arguments that the system refuses, or that none takes, such as one with a null byte.
    started();
    const { errno, code } = error as NodeJS.ErrnoException;
    return { ok: false, ending: describeExit({ code: errno ? code : "EINVAL" }, options.cwd), stdout: "", stderr: "" };
  }
  const { child } = launched;
  // A command may end without reading its input.
  child.stdin?.on("error", () => {}).end(options.input);
  let isWaiting = false;
  const onLine = (line: string): void => {
    options.onLine?.(line);
    isWaiting ||= command.stopAt?.test(line) ?? false;
    if (isWaiting) end();
  };
  const stdout = collect(child.stdout, options.onLine && onLine);
  const stderr = collect(child.stderr, options.onLine && onLine);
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
  signal?.addEventListener("abort", end);

  const closePipes = (): void => {
    child.stdout?.destroy();
    child.stderr?.destroy();
  };
  child.once("exit", () => timers.push(setTimeout(closePipes, PIPE_GRACE_MS)));

  const outcome = await launched.exit;
  const exit = !command.shell && isMissingOnWindows(file, outcome.exitCode) ? { code: "ENOENT" } : outcome;
  signal?.removeEventListener("abort", end);
  for (const timer of timers) clearTimeout(timer);
  const isInterrupted = signal?.aborted || (terminal !== undefined && exit.signal === "SIGINT");
  if (isInterrupted) end();
  await ended;
  unwatch?.();
  if (isInterrupted) throw interrupted();

  const reason = isWaiting ? UNANSWERED : "took too long";
  const ending = ended ? reason : describeExit(exit, options.cwd);
  return { ok: exit.exitCode === 0 && !ended, ending, stdout: stdout(), stderr: stderr() };
}

function describeExit({ exitCode, signal, code }: Exit, cwd: string): string {
  if (signal !== undefined) return `was ended by ${signal}`;
  if (exitCode !== undefined) return `exited with code ${exitCode}`;
  const ending = `could not be started (${code})`;
  if (code !== "ENOENT" && code !== "EACCES") return ending;
  return `${ending}: ${existsSync(cwd) ? "is it installed?" : `${cwd} does not exist`}`;
}

function collect(stream: Readable | null, onLine: ((line: string) => void) | undefined): () => string {
  let text = "";
  stream?.setEncoding("utf8").on("data", (chunk: string) => {
    text = onLine ? (text + chunk).slice(-KEPT_CHARACTERS) : text + chunk;
  });
  if (stream && onLine) createInterface({ input: stream, crlfDelay: Number.POSITIVE_INFINITY }).on("line", onLine);
  return () => text;
}
