import { PropagateError } from "../errors";
import type { Journal } from "../journal/journal";
import { execute } from "../system/process";
import { describeCommand } from "../system/shell";
import { aside, duration } from "../text/words";
import type { Session } from "./session";
import type { StepLog } from "./step-log";
import type { Probe, StepTools, TimeoutText } from "./step-tools";
import type { Job, Task } from "./workflow";

interface Lender {
  readonly session: Session;
  readonly journal: Journal;
  readonly job: Job;
  readonly task: Task;
  readonly log: StepLog;
}

const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 15_000;
/** A forge allows some thousand requests an hour. */
const LONGEST_REVIEW_DELAY_MS = 60_000;
const GROWTH = 1.5;
const RETRY_DELAYS_MS = [1000, 3000];

/** The tools for one attempt at a job. */
export function toolsFor({ session, journal, job, task, log }: Lender): StepTools {
  const { priority } = task;
  const { subject, step, ids } = job;
  const say = (text: string): void => session.emit({ type: "output", ...subject, step, line: log.add(text) });
  /** Lets another command have this job's slot while it waits. */
  const idle = <T>(wait: () => Promise<T>): Promise<T> => (job.usesSlot ? session.slots.lend(wait, priority) : wait());

  async function waitFor(
    what: string | (() => string),
    seconds: number,
    probe: Probe,
    onTimeout?: TimeoutText,
  ): Promise<void> {
    const longest = step === "merge" ? LONGEST_REVIEW_DELAY_MS : LONGEST_DELAY_MS;
    const started = performance.now();
    for (let delay = FIRST_DELAY_MS; ; delay = Math.min(delay * GROWTH, longest)) {
      const answer = await probe();
      if (answer === true) return;
      const elapsed = performance.now() - started;
      const left = seconds * 1000 - elapsed;
      const specifier = typeof what === "string" ? what : what();
      if (left <= 0) {
        const { message, hint } = (onTimeout ?? notAvailable(specifier))(duration(elapsed), answer);
        throw new PropagateError("poll-timeout", message, hint);
      }
      session.emit({ type: "waiting", ...subject, step, specifier, seconds: Math.round(elapsed / 1000) });
      // Poll at a tenth of the time waited so far.
      const pause = Math.min(delay, Math.max(1000, elapsed / 10), left);
      await idle(() => session.pause(pause));
    }
  }

  return {
    ttyMode: session.ttyMode,
    say,
    waitFor,
    notice: (message) => session.notice(message),
    remember: (fields) => journal.add({ type: "task", ids, task: task.name, status: "started", ...fields }),
    readLog: () => log.read(),

    exec(command, options) {
      log.add(`$ ${describeCommand(command)}`);
      return execute(command, { ...session.host, ...options, onLine: say });
    },

    async retryBriefly(action, mayPass) {
      let result = await action();
      for (const delay of RETRY_DELAYS_MS) {
        if (!mayPass(result)) break;
        await idle(() => session.pause(delay));
        result = await action();
      }
      return result;
    },

    withPassword(shared, action, isRefused) {
      // The queue for the terminal holds no slot, so builds go on meanwhile.
      const onTerminal = (): ReturnType<typeof action> =>
        idle(() =>
          session.withTerminal(() => action({ otp: undefined, terminal: "own" }), { ...subject, step, priority }),
        );
      return session.passwords.use({ shared, action, isRefused, onTerminal, idle });
    },
  };
}

function notAvailable(what: string): TimeoutText {
  return (waited, obstacle) => ({
    message: `${what} is still not available after ${waited}${aside(obstacle)}.`,
    hint: 'A registry can take an hour to show a version; "pollTimeout" sets how long to wait.',
  });
}
