import { appendFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { expected, PropagateError } from "../errors";
import { titleOf } from "../packages/package";
import { printableBlock } from "../text/printable";
import { type Command, type ExecuteOptions, execute, type Result } from "../tools/process";
import { describeCommand } from "../tools/shell";
import type { Step, Subject } from "./events";
import type { Session } from "./session";

/** One step of one update, or of the members of a workspace that share it. */
export interface Task {
  readonly subject: Subject;
  /** The id of its first update, which keeps the logs apart and in order. */
  readonly id: number;
  readonly step: Step;
  /** What the step will do, as it is shown. */
  readonly command: string;
  /** The length of the longest chain that waits for it. */
  readonly priority: number;
  /** Tasks with the same turn never run together. */
  readonly turn?: string | undefined;
  readonly logs: string;
}

export type CommandOptions = Pick<ExecuteOptions, "cwd" | "terminal" | "input" | "timeout">;

/** A task while it runs: its commands, its log and its events. */
export class Job {
  readonly session: Session;
  readonly task: Task;
  readonly log: string;

  constructor(session: Session, task: Task) {
    this.session = session;
    this.task = task;
    const title = titleOf(task.subject)
      .replace(/[^\w.-]+/g, "_")
      .replace(/^[_.]+/, "")
      .slice(0, 60);
    this.log = join(task.logs, `${task.id}-${title}-${task.step}.log`);
  }

  /** Runs a command, and gives its result whatever that is. */
  async attempt(command: Command, options: CommandOptions): Promise<Result> {
    this.record(`$ ${describeCommand(command)}`);
    return execute(command, { ...this.session.host, ...options, onLine: (line) => this.say(line) });
  }

  /** Runs a command that must succeed. */
  async run(command: Command, options: CommandOptions, hint?: string): Promise<void> {
    const result = await this.attempt(command, options);
    if (!result.ok) throw this.failure(command, result, hint);
  }

  failure(command: Command, { ending }: Result, hint = "Mend what its output reports."): PropagateError {
    return new PropagateError("step-failed", `"${describeCommand(command)}" ${ending}.`, hint);
  }

  say(text: string): void {
    this.session.emit({ type: "output", ...this.task.subject, step: this.task.step, line: this.record(text) });
  }

  waiting(specifier: string, milliseconds: number): void {
    const seconds = Math.round(milliseconds / 1000);
    this.session.emit({ type: "waiting", ...this.task.subject, step: this.task.step, specifier, seconds });
  }

  /** Lets another command have this job's slot while it waits. */
  idle<T>(wait: () => Promise<T>): Promise<T> {
    return takesSlot(this.task) ? this.session.slots.lend(wait, this.task.priority) : wait();
  }

  /** The output of every attempt at this step, those of a run that was killed included. */
  readLog(): string {
    return existsSync(this.log) ? readFileSync(this.log, "utf8") : "";
  }

  private record(text: string): string {
    const line = printableBlock(this.session.redact(stripVTControlCharacters(text)));
    try {
      mkdirSync(dirname(this.log), { recursive: true });
      appendFileSync(this.log, `${line}\n`);
    } catch (error) {
      this.session.stop(expected(error));
    }
    return line;
  }
}

/** A step's failure, with where it happened. */
export interface Failed {
  readonly error: PropagateError;
  readonly log: string | null;
}

/** Runs a task once, in its turn and in a slot. Its own failure is returned; the end of the session is thrown. */
export function runTask(session: Session, task: Task, body: (job: Job) => Promise<void>): Promise<Failed | undefined> {
  const { subject, step, turn, priority } = task;
  const start = async (): Promise<Failed | undefined> => {
    session.throwIfStopped();
    const job = new Job(session, task);
    session.emit({ type: "step-started", ...subject, step, command: session.redact(task.command) });
    try {
      await body(job);
    } catch (thrown) {
      const cause = expected(thrown);
      if (cause === session.stopped || cause.code === "interrupted" || cause.code === "quit") {
        session.emit({ type: "step-ended", ...subject, step, outcome: "stopped" });
        throw cause;
      }
      const log = existsSync(job.log) ? job.log : null;
      const message = session.redact(
        `${titleOf(subject)}: ${step} failed: ${cause.message}${log ? `\nLog: ${log}` : ""}`,
      );
      const { code, hint } = cause;
      session.emit({ type: "step-failed", ...subject, step, error: { code, message, hint }, log });
      return { error: new PropagateError(code, message, hint), log };
    }
    session.emit({ type: "step-ended", ...subject, step, outcome: "done" });
    return undefined;
  };
  const inSlot = (): Promise<Failed | undefined> => (takesSlot(task) ? session.slots.use(start, priority) : start());
  return turn === undefined ? inSlot() : session.turns.take(turn, inSlot);
}

function takesSlot({ step }: Task): boolean {
  return step !== "poll";
}
