// What the engine runs. It knows nothing of what a task does.
import type { PropagateError } from "../errors";
import type { Entry, TaskEntry } from "../journal/records";
import type { Phase, Question, RunEvent, Step, Subject } from "./events";
import type { StepTools } from "./step-tools";

/** The batch of a task that is about the whole run. */
export const NO_BATCH = -1;

/** One node of a run's graph. Plain data, made by a pure function of the plan. */
export interface Task<Name extends string = string> {
  readonly name: Name;
  /** The updates that it is for, in the plan as first made. */
  readonly ids: readonly number[];
  /** The positions of the tasks that come first, all of them before its own. */
  readonly needs: readonly number[];
  /** The position of its batch. */
  readonly batch: number;
  /** In a run that builds everything first, the half that it belongs to. */
  readonly phase?: Phase | undefined;
  /** Of two tasks that wait for a slot, the higher goes first. */
  readonly priority: number;
  /** Only one batch at a time has a key: for this task alone, or `from` this one `until` a later one has ended. */
  readonly lock?: { readonly key: string; readonly span: "task" | "from" | "until" } | undefined;
  /** It goes on beside the questions of later tasks, and offers no retry. */
  readonly background?: boolean;
  /** Whether the progress counts its updates as done when it ends. */
  readonly endsBatch?: boolean;
}

/** A task as things stand now: what there is to do, and how to report it. */
export interface Job {
  /** The updates that still need it. */
  readonly ids: readonly number[];
  readonly subject: Subject;
  /** The step that events report it as. */
  readonly step: Step;
  readonly description: string;
  /** `both` records its start and its end. A job that changes nothing needs no record of its start, or none at all. */
  readonly records: "both" | "end" | "none";
  /** False for a job that mostly waits, and so does not count among the commands that run at once. */
  readonly usesSlot: boolean;
  /** It has no events unless it fails. */
  readonly silent?: boolean;
  /** A later task does the rest of the same step, so the events do not end it. */
  readonly continues?: boolean;
  /** It waits for people, so the tasks that do not need it are asked about meanwhile. */
  readonly waits?: boolean;
  /** All of them need a yes before it runs. */
  readonly questions?: readonly StepQuestion[];
  /** Emitted before its questions, whether or not anyone is asked. */
  readonly announcement?: RunEvent;
  /** Whether there was an earlier attempt, so that `recover` comes first. */
  readonly wasTried?: boolean;
  /** Whether the outcome of that attempt is unknown. */
  readonly inDoubt?: boolean;
  /** Finds out whether the work before it is still current. */
  readonly review?: () => Promise<Repeat | Clearance>;
  /** Throws if it must not run. `isRetry` is true when the user has seen a failure and asked for another attempt. */
  readonly check?: (isRetry: boolean) => Promise<Consent | undefined>;
  /** A job that only reviews or checks has none. */
  readonly run?: (tools: StepTools) => Promise<unknown>;
  /** In the place of `run`: changes the rest of the plan. */
  readonly replan?: () => Promise<Replan>;
  /** Where a repeat is unsafe: gives the output of an earlier attempt, if that did the work. */
  readonly recover?: (tools: StepTools) => Promise<object | undefined>;
}

export interface StepQuestion {
  /** The task and the updates that the answer is about. */
  readonly task: string;
  readonly ids: readonly number[];
  readonly subject: Subject;
  readonly step: Step;
  readonly message: string;
  /** A question whose no stops the run is asked even where the steps are not. */
  readonly onNo: "skip" | "leave out" | "stop";
}

/** A yes that `--yes` does not give. */
export interface Consent {
  readonly question: Question;
  /** Thrown for a no, and where nobody can be asked. */
  readonly refusal: PropagateError;
  /** Keeps a yes for the rest of the run. */
  readonly record?: Entry;
}

/** A batch has to be gone through again first. */
export interface Repeat {
  readonly batch: number;
  /** The finished tasks that no longer count, and for which updates. */
  readonly tasks: readonly string[];
  readonly ids: readonly number[];
  /** Whether they are repeated without a question. */
  readonly approved: boolean;
  readonly notice?: string | undefined;
}

/** The job may run. Its records get these fields. */
export interface Clearance extends Pick<TaskEntry, "key" | "snapshot" | "writes" | "attempt"> {
  /** Deals with what the job did to the files, however it ended. */
  readonly settle?: (ending: Ending) => Promise<Pick<TaskEntry, "staged">>;
}

export type Ending = "done" | "failed" | "interrupted";

export interface Replan {
  readonly record: Extract<Entry, { type: "replan" }>;
  readonly events: readonly RunEvent[];
}

export interface Workflow<Name extends string = string> {
  /** In the order in which they ask. */
  readonly tasks: readonly Task<Name>[];
  /** Nothing when the task has nothing to do, or has been done. */
  jobFor(task: Task<Name>): Promise<Job | undefined>;
  /** Further tasks that must come first, where only the run so far can tell. */
  alsoNeeds?(task: Task<Name>): readonly number[];
  /** Whether the rest of the run needs another graph. Nothing more of this one is then started. */
  isOutdated?(): boolean;
  leaveOut(ids: readonly number[], why: "declined" | "failed"): Promise<Replan>;
  /** Whether a task is looked at again when its batch is repeated. */
  mayRepeat(task: Task<Name>): boolean;
  /** What a failure does where nobody can be asked: stop the run, or leave out its updates and go on. */
  readonly onFailure: "stop" | "leave out";
}
