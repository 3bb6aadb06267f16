import { expected, PropagateError } from "../errors";
import type { Journal } from "../journal/journal";
import type { TaskEntry } from "../journal/records";
import { titleOf } from "../packages/package";
import type { Locks } from "./locks";
import { obtainConsent, Questions } from "./questions";
import type { Session } from "./session";
import { StepEvents } from "./step-events";
import { StepLog } from "./step-log";
import { Refusal, type StepTools } from "./step-tools";
import { toolsFor } from "./tools";
import { type Clearance, type Job, NO_BATCH, type Replan, type Task, type Workflow } from "./workflow";

export interface TaskFailure extends Pick<Job, "ids" | "subject" | "step"> {
  readonly error: PropagateError;
  readonly log: string | null;
}

/** What a task may ask of the order of the others. */
interface Schedule {
  repeat(matches: (task: Task) => boolean): void;
  /** Lets later tasks have their turn while this one waits. */
  passOver(task: Task): void;
}

/** `again` sends the task back to wait for tasks that are repeated. `next` looks at it anew at once. */
type Outcome = "ended" | "again" | "next";

const RECOVERY = "find out how the last attempt ended";

/** Takes one task through its questions, its attempts and its records. */
export class Performer {
  /** Those that did not stop the run. */
  readonly failures: TaskFailure[] = [];
  private readonly questions: Questions;
  private readonly events: StepEvents;
  /** The batches that have a slot between two tasks. */
  private readonly keptSlots = new Set<number>();

  constructor(
    private readonly session: Session,
    private readonly journal: Journal,
    private readonly workflow: Workflow,
    private readonly locks: Locks,
    private readonly schedule: Schedule,
  ) {
    this.questions = new Questions(session, journal, (ids) => this.leaveOut(ids, "declined"));
    this.events = new StepEvents(session);
  }

  async perform(task: Task): Promise<"ended" | "again"> {
    for (let isRetry = false, hasRecovered = false; ; ) {
      this.session.throwIfStopped();
      const job = await this.workflow.jobFor(task);
      if (!job) return "ended";
      if (job.waits) this.schedule.passOver(task);
      const recovers: boolean = Boolean(job.wasTried) && !hasRecovered;
      try {
        hasRecovered ||= recovers;
        const outcome = await (recovers ? this.recover(task, job) : this.attempt(task, job, isRetry));
        if (outcome !== "next") return outcome;
      } catch (thrown) {
        if ((await this.handleFailure(task, job, thrown)) === "leave out") return "again";
        [isRetry, hasRecovered] = [true, false];
      }
    }
  }

  freeSlotOf(batch: number): void {
    if (this.keptSlots.delete(batch)) this.session.slots.give();
  }

  closeSteps(last?: Task): void {
    this.events.closeAll(last);
  }

  /** A failure elsewhere ends the waits, but the summary should not doubt what one more look would settle. */
  async finish(): Promise<void> {
    this.closeSteps();
    if (!this.session.stopped || this.session.host.signal?.aborted) return;
    const lookOnce = async (task: Task): Promise<void> => {
      const job = await this.workflow.jobFor(task);
      const output = await job?.recover?.(this.toolsFor(task, job));
      if (job && output) this.record(task, job, { status: "done", output });
    };
    // Ignore errors, so that the one that stopped the run is reported.
    await Promise.allSettled(this.workflow.tasks.filter(({ background }) => background).map(lookOnce));
  }

  private async recover(task: Task, job: Job): Promise<Outcome> {
    return this.inTurn(task, job, async () => {
      this.events.start(task, job, RECOVERY);
      const output = await job.recover?.(this.toolsFor(task, job)).catch((error: unknown) => {
        if (error instanceof Refusal && error.settlesDoubt) this.record(task, job, { status: "failed" });
        throw error;
      });
      if (output) this.record(task, job, { status: "done", output });
      this.events.end(job, "done");
      return output ? "ended" : "next";
    });
  }

  private async attempt(task: Task, job: Job, isRetry: boolean): Promise<Outcome> {
    if (!isRetry && this.questions.areDue(job)) {
      if (!(await this.review(job))) return "again";
      await this.questions.askNext(job).catch((error: unknown) => {
        this.session.stop(error);
        throw error;
      });
      return "next";
    }
    const { replans } = this.journal.state;
    return this.inTurn(task, job, async () => {
      if (this.journal.state.replans !== replans) return "next";
      const review = await this.review(job);
      if (!review) return "again";
      if (!job.silent) this.events.start(task, job, job.description);
      await obtainConsent(this.session, this.journal, await job.check?.(isRetry));
      if (job.replan) {
        this.followPlan(await job.replan());
        return "again";
      }
      await this.run(task, job, review);
      if (!job.silent && !job.continues) this.events.end(job, "done");
      return "ended";
    });
  }

  private async run(task: Task, job: Job, { key, settle, ...start }: Clearance): Promise<void> {
    this.session.throwIfStopped();
    if (job.records === "both") this.record(task, job, { status: "started", ...start });
    const output = await job.run?.(this.toolsFor(task, job)).catch(async (error: unknown) => {
      const isInterrupted = error instanceof PropagateError && error.code === "interrupted";
      // Ignore errors here, so that the job's own is the one reported.
      const settled = await settle?.(isInterrupted ? "interrupted" : "failed").catch(() => undefined);
      const isKnown =
        !job.recover || task.background || (error instanceof Refusal && (error.settlesDoubt || !job.inDoubt));
      if (isKnown) this.record(task, job, { status: "failed", code: expected(error).code, ...settled });
      else if (settled) this.record(task, job, { status: "started", snapshot: null, ...settled });
      throw error;
    });
    this.record(task, job, { status: "done", output, key, ...(await settle?.("done")) });
  }

  /** Nothing when earlier work has to be done again first. */
  private async review(job: Job): Promise<Clearance | undefined> {
    const verdict = (await job.review?.()) ?? {};
    if (!("tasks" in verdict)) return verdict;
    const { batch, ids, tasks, approved, notice } = verdict;
    if (tasks.length > 0) this.journal.add({ type: "redo", ids, tasks, approved });
    if (notice) this.session.notice(notice);
    this.questions.forget(tasks, ids);
    this.questions.forgetAnnouncement(job);
    this.schedule.repeat((other) => other.batch === batch && !other.background && this.workflow.mayRepeat(other));
    return undefined;
  }

  /** A step that is made of several tasks has one slot from its first to its last. */
  private async inTurn(task: Task, job: Job, work: () => Promise<Outcome>): Promise<Outcome> {
    const { session, locks, keptSlots } = this;
    const { lock, batch, priority, background } = task;
    const holder = lock && locks.holderOf(lock.key);
    const isLockedOut = holder !== undefined && holder !== batch;
    if ((isLockedOut || !job.usesSlot) && !background) this.freeSlotOf(batch);
    if (isLockedOut) this.schedule.passOver(task);
    if (lock) await locks.acquire(lock.key, batch);
    if (job.usesSlot && !keptSlots.delete(batch)) await session.slots.take(priority);
    try {
      session.throwIfStopped();
      return await work();
    } finally {
      if (job.usesSlot && this.events.hasOpen(batch) && !keptSlots.has(batch)) keptSlots.add(batch);
      else if (job.usesSlot) session.slots.give();
      if (lock?.span === "task" && holder !== batch) locks.release(lock.key, batch);
    }
  }

  /** A person at a terminal may retry the job or leave its packages out. Throws when the run is to stop. */
  private async handleFailure(task: Task, job: Job, thrown: unknown): Promise<"retry" | "leave out"> {
    const { session, workflow } = this;
    this.freeSlotOf(task.batch);
    const cause = expected(thrown);
    if (cause === session.stopped || cause.code === "interrupted" || cause.code === "quit") {
      this.events.end(job, "stopped");
      throw cause;
    }
    const log = this.logOf(job).pathIfWritten();
    const message = session.redact(
      `${titleOf(job.subject)}: ${job.step} failed: ${cause.message}${log ? `\nLog: ${log}` : ""}`,
    );
    const error = new PropagateError(cause.code, message, cause.hint);
    this.events.fail(task, job, error, log);

    if (workflow.onFailure === "stop") {
      if (task.background || !session.offersRetry) throw error;
      const choices = ["retry", "leave out", "quit"] as const;
      const answer = await session.ask({ kind: "failure", message: `${message}\n${error.hint}\nWhat now?`, choices });
      if (answer === "retry") return answer;
    }
    this.failures.push({ ids: job.ids, subject: job.subject, step: job.step, error, log });
    await this.leaveOut(job.ids, "failed");
    return "leave out";
  }

  private async leaveOut(ids: readonly number[], why: "declined" | "failed"): Promise<void> {
    this.followPlan(await this.workflow.leaveOut(ids, why));
  }

  private followPlan({ record, events }: Replan): void {
    this.journal.add(record);
    for (const event of events) this.session.emit(event);
    this.schedule.repeat((task) => task.batch !== NO_BATCH && task.ids.some((id) => record.unsaved.includes(id)));
  }

  private record({ name }: Task, job: Job, fields: Omit<TaskEntry, "type" | "ids" | "task">): void {
    if (job.records !== "none") this.journal.add({ type: "task", ids: job.ids, task: name, ...fields });
  }

  private toolsFor(task: Task, job: Job): StepTools {
    const { session, journal } = this;
    return toolsFor({ session, journal, job, task, log: this.logOf(job) });
  }

  private logOf(job: Job): StepLog {
    return new StepLog(this.session, this.journal.paths.logs, job);
  }
}
