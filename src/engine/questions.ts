import { PropagateError } from "../errors";
import type { Journal } from "../journal/journal";
import type { Session } from "./session";
import type { Consent, Job, StepQuestion } from "./workflow";

/** Puts the jobs' questions to the user, each once. */
export class Questions {
  private readonly answered = new Set<string>();
  private readonly announced = new Set<string>();

  constructor(
    private readonly session: Session,
    private readonly journal: Journal,
    private readonly leaveOut: (ids: readonly number[]) => Promise<void>,
  ) {}

  areDue(job: Job): boolean {
    return this.openAmong(job).length > 0 || (job.announcement !== undefined && !this.announced.has(job.description));
  }

  /** A no can change the plan, so the job must be made anew afterwards. */
  async askNext(job: Job): Promise<void> {
    const { session, journal } = this;
    if (job.announcement && !this.announced.has(job.description)) session.emit(job.announcement);
    this.announced.add(job.description);
    const [question, ...later] = this.openAmong(job);
    if (!question) return;

    const { task, ids, subject, step, message, onNo } = question;
    for (const key of keysOf(question)) this.answered.add(key);
    if (onNo === "stop") return session.confirmOrStop(message);
    if (await session.confirm(message)) {
      // A run that stops at a later question does not ask this one again.
      if (later.length > 0 && onNo === "skip") journal.add({ type: "task", ids, task, status: "approved" });
      return;
    }
    session.emit({ type: "step-ended", ...subject, step, outcome: "declined" });
    if (onNo === "skip") journal.add({ type: "task", ids, task, status: "declined" });
    else await this.leaveOut(ids);
    await session.offerToStop();
  }

  /** Work that is done again is asked about again. */
  forget(tasks: readonly string[], ids: readonly number[]): void {
    for (const task of tasks) for (const key of keysOf({ task, ids })) this.answered.delete(key);
  }

  /** What was announced and agreed to has changed. */
  forgetAnnouncement(job: Job): void {
    if (!job.announcement) return;
    this.announced.delete(job.description);
    for (const { task, ids } of job.questions ?? []) this.forget([task], ids);
  }

  private openAmong({ questions = [] }: Job): StepQuestion[] {
    const isSettled = (task: string, id: number): boolean =>
      this.answered.has(`${task} ${id}`) || this.journal.state.task(id, task).status === "approved";
    return questions.filter(
      ({ task, ids, onNo }) =>
        (onNo === "stop" ? this.session.isAttended : this.session.isAsking) && !ids.every((id) => isSettled(task, id)),
    );
  }
}

export async function obtainConsent(session: Session, journal: Journal, consent: Consent | undefined): Promise<void> {
  if (!consent) return;
  const answer = await session.ask(consent.question).catch((error: unknown) => {
    throw error instanceof PropagateError && error.code === "input-ended" ? consent.refusal : error;
  });
  if (answer !== "yes") throw consent.refusal;
  if (consent.record) journal.add(consent.record);
}

function keysOf({ task, ids }: Pick<StepQuestion, "task" | "ids">): string[] {
  return ids.map((id) => `${task} ${id}`);
}
