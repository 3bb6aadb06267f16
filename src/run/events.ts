import type { CommandStep } from "../config/schema";
import type { ErrorCode } from "../errors";
import type { Plan, PlannedRange } from "../plan/view";

/** `pack` happens in a rehearsal only. */
export type Step = "save" | CommandStep | "pack";

/** Whom an event is about. A step that a workspace's members share is about the workspace's directory. */
export interface Subject {
  readonly directory: string;
  readonly name: string | null;
  readonly followUp: boolean;
}

export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
  readonly hint: string;
}

export interface Outcome extends Subject {
  /** The planned version, if the update has one. */
  readonly version: string | null;
}

export interface Summary {
  readonly published: readonly Outcome[];
  /** A publish was started, and the registry has not shown the version yet. */
  readonly unconfirmed: readonly Outcome[];
  /** Saved but not published, whether or not it was meant to be. */
  readonly saved: readonly Outcome[];
  readonly leftOut: readonly Outcome[];
  readonly notReached: readonly Outcome[];
  /** Ranges of follow-ups that are still to be written. */
  readonly deferred: readonly (PlannedRange & { readonly directory: string })[];
}

export interface RehearsalResult extends Subject {
  readonly outcome: "passed" | "failed" | "blocked";
  /** For a failure: the step, its log, and the scratch copy that is kept. */
  readonly step?: Step;
  readonly log?: string;
  readonly scratch?: string;
}

/** Later releases may add kinds of event, and fields. */
export type RunEvent =
  /** First of all, and again with what remains whenever the rest is planned again. */
  | { readonly type: "plan"; readonly plan: Plan; readonly again: boolean }
  | { readonly type: "notice"; readonly message: string }
  | (Subject & { readonly type: "step-started"; readonly step: Step; readonly command: string })
  | (Subject & { readonly type: "output"; readonly step: Step; readonly line: string })
  | (Subject & { readonly type: "waiting"; readonly step: Step; readonly specifier: string; readonly seconds: number })
  | (Subject & { readonly type: "step-ended"; readonly step: Step; readonly outcome: "done" | "declined" | "stopped" })
  | (Subject & {
      readonly type: "step-failed";
      readonly step: Step;
      readonly error: Failure;
      readonly log: string | null;
    })
  | { readonly type: "progress"; readonly done: number; readonly total: number }
  | { readonly type: "summary"; readonly summary: Summary }
  | { readonly type: "rehearsal"; readonly results: readonly RehearsalResult[] };

export type Answer = "yes" | "no" | "all" | "quit" | "retry" | "leave out";

export interface Question {
  readonly kind: "step" | "untracked" | "stop" | "failure";
  readonly message: string;
  readonly choices: readonly Answer[];
}

export interface RunOptions {
  /** Without it, every step is taken, and an origin's untracked files stop the run unless `allowDirty` is set. */
  readonly ask?: ((question: Question) => Promise<Answer>) | undefined;
  /** Answers yes to every question but the one on untracked files. */
  readonly yes?: boolean | undefined;
  readonly onEvent?: ((event: RunEvent) => void) | undefined;
  /** Ends the run and its child processes. It can then be resumed. */
  readonly signal?: AbortSignal | undefined;
  /** The whole environment of every command; this process's own by default. */
  readonly env?: Readonly<Record<string, string | undefined>> | undefined;
  readonly concurrency?: number | undefined;
  readonly allowDirty?: boolean | undefined;
  /** False skips the git and registry checks. */
  readonly checks?: boolean | undefined;
  readonly tag?: string | undefined;
  readonly otp?: string | undefined;
}

/** What the command line adds to a program's options. */
export interface SessionOptions extends RunOptions {
  /** Present when a person is at a terminal. Clears the screen's own drawing while `use` has that terminal. */
  readonly lendTerminal?: (<T>(use: () => Promise<T>) => Promise<T>) | undefined;
}
