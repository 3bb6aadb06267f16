import type { PropagateError } from "../errors";
import type { Session } from "./session";
import type { Job, Task } from "./workflow";

type Reported = Pick<Job, "subject" | "step">;

/** Reports the start and the end of each step once, however many tasks it is made of. */
export class StepEvents {
  private readonly open = new Map<string, Reported & Partial<Pick<Task, "batch" | "phase">>>();

  constructor(private readonly session: Session) {}

  /** A step in the background outlasts its batch. */
  start({ batch, phase, background }: Task, { subject, step }: Reported, command: string): void {
    const key = keyOf({ subject, step });
    if (this.open.has(key)) return;
    this.open.set(key, { subject, step, phase, batch: background ? undefined : batch });
    this.session.emit({ type: "step-started", ...subject, step, command: this.session.redact(command) });
  }

  end({ subject, step }: Reported, outcome: "done" | "stopped"): void {
    if (this.open.delete(keyOf({ subject, step })))
      this.session.emit({ type: "step-ended", ...subject, step, outcome });
  }

  /** A job can fail in a check, before it has been reported. */
  fail(task: Task, job: Job, { code, message, hint }: PropagateError, log: string | null): void {
    this.start(task, job, job.description);
    this.open.delete(keyOf(job));
    this.session.emit({ type: "step-failed", ...job.subject, step: job.step, error: { code, message, hint }, log });
  }

  hasOpen(batch: number): boolean {
    return [...this.open.values()].some((step) => step.batch === batch);
  }

  /** Ends the steps whose rest will not come, in all batches or in that of a task. A repeated build ends no step of the release. */
  closeAll(last?: Task): void {
    for (const step of this.open.values())
      if (!last || (step.batch === last.batch && (last.phase !== "build" || step.phase === "build")))
        this.end(step, "stopped");
  }
}

function keyOf({ subject, step }: Reported): string {
  return `${step} ${subject.followUp} ${subject.directory}`;
}
