import type { Step, StepSubject, Subject } from "./events";
import type { Session } from "./session";

/** Reports a step of a job that has no graph and no journal. A step that gives a reason has not done its work. */
export async function inStep<T>(
  session: Session,
  { directory, name }: Pick<Subject, "directory" | "name">,
  step: Step,
  command: string,
  work: (about: StepSubject) => Promise<T>,
): Promise<T> {
  const about = { directory, name, followUp: false, step };
  let outcome: "done" | "stopped" = "stopped";
  session.throwIfStopped();
  session.emit({ type: "step-started", ...about, command });
  try {
    const result = await work(about);
    if (!result) outcome = "done";
    return result;
  } finally {
    session.emit({ type: "step-ended", ...about, outcome });
  }
}
