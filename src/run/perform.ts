import { titleOf } from "../packages/package";
import type { Update } from "../plan/update";
import type { Batch } from "./batches";
import type { Run, Some } from "./context";
import { type Job, runTask, type Task } from "./job";
import type { RunStep, State } from "./journal/records";
import { leaveOut } from "./leave-out";
import { sharedSubject } from "./places";

export interface Work {
  readonly updates: Some<Update>;
  readonly step: RunStep;
  /** What it will do, as it is shown. */
  readonly command: string;
  readonly turn?: string | undefined;
  /** `again` is true when the user has asked for a retry. */
  readonly body: (job: Job, again: boolean) => Promise<void>;
}

/** Asks whether to take a step, and takes it. True when it is done; a no at save or publish plans the rest again. */
export async function perform(run: Run, batch: Batch, work: Work, verb: string = work.step): Promise<boolean> {
  const { session } = run;
  const { subject } = toTask(run, batch, work);
  const title = `${titleOf(subject)}${subject.followUp ? " (follow-up)" : ""}`;
  if (await session.confirm(`${title}: ${verb} (${work.command})?`)) return attempt(run, batch, work);

  session.emit({ type: "step-ended", ...subject, step: work.step, outcome: "declined" });
  // The journal must never say "declined" without also saying what follows from it.
  if (work.step === "save" || work.step === "publish") leaveOut(run, work.updates);
  else mark(run, work, "declined");
  await session.offerToStop();
  return false;
}

/** Takes a step without asking. When it fails, a person at a terminal may retry it or leave its packages out. */
export async function attempt(run: Run, batch: Batch, work: Work): Promise<boolean> {
  const { session } = run;
  const task = toTask(run, batch, work);
  const offersChoice = session.options.lendTerminal !== undefined && !session.options.yes;
  for (let again = false; ; again = true) {
    const failed = await runTask(session, task, (job) => work.body(job, again));
    if (!failed) return true;
    if (!offersChoice) throw failed.error;
    const message = `${failed.error.message}\n${failed.error.hint}\nWhat now?`;
    if ((await session.ask({ kind: "failure", message, choices: ["retry", "leave out", "quit"] })) === "leave out") {
      leaveOut(run, work.updates);
      return false;
    }
  }
}

/** Takes a step that is safe to repeat, between the two records that say so. */
export function performRecorded(run: Run, batch: Batch, work: Work): Promise<boolean> {
  const body: Work["body"] = async (job, again) => {
    mark(run, work, "started");
    await work.body(job, again);
    mark(run, work, "done");
  };
  return perform(run, batch, { ...work, body });
}

export function mark({ journal }: Run, { updates, step }: Pick<Work, "updates" | "step">, state: State): void {
  journal.add({ type: "step", ids: updates.map(({ id }) => id), step, state });
}

export function toTask(run: Run, { priority }: Batch, { updates, step, command, turn }: Omit<Work, "body">): Task {
  const subject = sharedSubject(updates, run.placeOf(updates[0].pkg));
  return { subject, id: updates[0].id, step, command, priority, turn, logs: run.paths.logs };
}
