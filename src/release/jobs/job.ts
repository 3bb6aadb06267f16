// What the makers of jobs share. A maker turns a task into a step with its input, or into nothing when none is due.
import type { Step as StepName, Subject } from "../../engine/events";
import type { Job, StepQuestion, Task } from "../../engine/workflow";
import type { TaskName } from "../../journal/records";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import type { Inspector } from "../checking/git";
import { type NonEmpty, type RunContext, subjectOf } from "../context";
import type { StepKind } from "../source/classify";
import type { Reviewer } from "../source/review";

export interface JobContext extends RunContext {
  /** A rehearsal has none, as nobody edits its copies. */
  readonly reviewer: Reviewer | undefined;
  readonly rehearsal: Rehearsal | undefined;
  /** Saves of one batch that follow each other at once share an inspection of their repository. */
  readonly inspectorFor: (batch: number) => Inspector;
}

/** What a rehearsal does otherwise than a run. */
export interface Rehearsal {
  /** False for a package that is only there because another needs it. */
  isTested(id: number): boolean;
  /** The version under which a package is packed although the plan gives it none. */
  standInVersion(id: number): string | undefined;
  beforeSave(update: Update): void;
  afterPack(update: Update, files: ReadonlyMap<string, Buffer>): void;
}

export type JobMaker = (run: JobContext, task: Task) => Job | undefined | Promise<Job | undefined>;

/** The task's updates that are still in the plan, and have neither done nor declined it. */
export function pendingIn({ state }: RunContext, { name, ids }: Task): Update[] {
  return state.activeAmong(ids).filter(({ id }) => !state.isOver(id, name));
}

/** Several members of a workspace are reported as that workspace. */
export function about({ targets }: RunContext, updates: NonEmpty<Update>): { ids: number[]; subject: Subject } {
  const { workspace } = targets.of(updates[0].pkg).pkg;
  const subject =
    updates.length === 1 || !workspace
      ? subjectOf(updates[0])
      : { directory: workspace.directory, name: null, followUp: updates.every(({ followUp }) => followUp) };
  return { ids: updates.map(({ id }) => id), subject };
}

export function question(
  run: RunContext,
  updates: NonEmpty<Update>,
  { task, step, description, verb = step }: { task: TaskName; step: StepName; description: string; verb?: string },
): StepQuestion {
  const { ids, subject } = about(run, updates);
  const message = `${titleOf(subject)}${subject.followUp ? " (follow-up)" : ""}: ${verb} (${description})?`;
  return { task, ids, subject, step, message, onNo: step === "save" || step === "publish" ? "leave out" : "skip" };
}

/** For a job that depends on the work before it. */
export function reviewed(
  { reviewer }: JobContext,
  task: Task,
  updates: NonEmpty<Update>,
  kind?: StepKind,
): Job["review"] {
  return reviewer && (() => reviewer.review(task, updates, kind));
}

/** For a job that does not, but whose own changes must not be taken for the user's. */
export function watched(
  { reviewer }: JobContext,
  task: Task,
  updates: NonEmpty<Update>,
  kind: StepKind,
): Job["review"] {
  return reviewer && (() => reviewer.watchOnly(task, updates, kind));
}
