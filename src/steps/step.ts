import { PropagateError } from "../errors";
import type { Command, ExecuteOptions, Result, TtyMode } from "../system/process";
import { describeCommand } from "../system/shell";

/** One piece of a release. It sees its input and the tools, and nothing else of the run. */
export interface Step<In, Out = void> {
  /** What it will do, as a question or the screen shows it. */
  describe(input: In): string;
  run(input: In, tools: StepTools): Promise<Out>;
  /** Where a repeat is unsafe: finds out whether an attempt with an unknown outcome did the work. */
  recover?(input: In, tools: StepTools): Promise<Out | undefined>;
}

export type CommandOptions = Pick<ExecuteOptions, "cwd" | "terminal" | "input" | "timeout">;

/** True when what is awaited is there; else, optionally, what stood in the way. */
export type Probe = () => Promise<true | string | undefined>;

/** Words the error of a wait that has run out. `waited` is a duration, such as "1m 5s", and `obstacle` the probe's last answer. */
export type TimeoutText = (
  waited: string,
  obstacle: string | undefined,
) => { readonly message: string; readonly hint: string };

/** A one-time password, or with `terminal` the right to have a command ask for one. */
export interface Password {
  readonly otp: string | undefined;
  readonly terminal: "own" | undefined;
}

/** A release commit that is on the remote, on a branch of its own. */
export interface Proposal {
  readonly remote: string;
  readonly base: string;
  readonly branch: string;
  readonly commit: string;
  readonly since: string;
  /** Once a forge has opened the request. */
  readonly number?: number | undefined;
  readonly url?: string | undefined;
}

export interface Progress {
  readonly request?: Proposal;
  /** Since when it waits, and what stood in the way at the last look. */
  readonly wait?: { readonly since: string; readonly obstacle?: string | undefined };
}

/** What the engine lends a step. */
export interface StepTools {
  /** How to start a command that may ask for a passphrase. */
  readonly ttyMode: TtyMode | undefined;
  /** Runs a command, logs its output, and gives its result whatever that is. */
  exec(command: Command, options: CommandOptions): Promise<Result>;
  /** Adds a line to the step's output. */
  say(line: string): void;
  /** Tells the user something, even with `--quietly`. */
  notice(message: string): void;
  /** Records how far the step has come, for its next attempt and for `status`. */
  remember(progress: Progress): void;
  /** The output of every attempt at this step, those of a run that was killed included. */
  readLog(): string;
  /** Probes with backoff until it succeeds or `seconds` have passed. By default, a timeout blames the registry. */
  waitFor(what: string | (() => string), seconds: number, probe: Probe, onTimeout?: TimeoutText): Promise<void>;
  /** Repeats an action a few times, with short pauses, while its result says that the trouble may pass. */
  retryBriefly<T>(action: () => Promise<T>, mayPass: (result: T) => boolean): Promise<T>;
  /**
   * Gives an action the run's one-time password. With `shared`, a person is asked once for all actions that need one;
   * without it, an action that has none gets the terminal.
   */
  withPassword<T>(
    shared: boolean,
    action: (password: Password) => Promise<T>,
    isRefused: (result: T) => boolean,
  ): Promise<T>;
  /** Writes files, named relative to the root, so that `abort` can restore them. `null` removes one. */
  write(contents: ReadonlyMap<string, Buffer | null>): void;
  /** The same for files that a command may change. */
  track<T>(files: readonly string[], work: () => Promise<T>): Promise<T>;
}

/** A failure that is known to have had no effect. With `settlesDoubt`, neither had any earlier attempt. */
export class Refusal extends PropagateError {
  readonly settlesDoubt: boolean;

  constructor({ code, message, hint }: PropagateError, settlesDoubt = false) {
    super(code, message, hint);
    this.settlesDoubt = settlesDoubt;
  }
}

export function commandFailed(command: Command, { ending }: Result, hint = "Fix the error above."): PropagateError {
  return new PropagateError("step-failed", `"${describeCommand(command)}" ${ending}.`, hint);
}

/** Runs a command that must succeed. `hintFor` finds the remedy in its output. */
export async function execOrFail(
  tools: StepTools,
  command: Command,
  options: CommandOptions,
  hintFor?: (output: string) => string | undefined,
): Promise<void> {
  const result = await tools.exec(command, options);
  if (!result.ok) throw commandFailed(command, result, hintFor?.(result.stdout + result.stderr));
}
