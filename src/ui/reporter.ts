import type { RunEvent, Step, Subject } from "../run/events";
import { printable, printableBlock } from "../text/printable";
import { duration } from "../text/words";
import { LiveArea } from "./live";
import { renderJson } from "./messages";
import { type Output, writeLines } from "./output";
import { renderPlan } from "./plan";
import { labelOf, renderRehearsal, renderSummary } from "./summary";

/** Shows the events of a run or a rehearsal. */
export interface Reporter {
  readonly show: (event: RunEvent) => void;
  /** Keeps off the terminal while `use` has it. */
  readonly lend: <T>(use: () => Promise<T>) => Promise<T>;
  readonly close: () => void;
}

export interface ReporterOptions {
  readonly out: Output;
  readonly err: Output;
  readonly quietly: boolean;
  /** Shown under the plan. */
  readonly notes: readonly string[];
  /** Whether checks follow the plan. They can take a while, and have no events. */
  readonly checks?: boolean;
}

const KEPT_LINES = 200;
const REMINDER_SECONDS = 30;
/** These talk to a git remote, so ssh may ask for a passphrase. */
const MAY_ASK: readonly Step[] = ["save", "git"];

export function jsonReporter({ out, quietly }: ReporterOptions): Reporter {
  const show = (event: RunEvent): void => {
    if (!quietly || event.type !== "output") writeLines(out, renderJson(event));
  };
  return { show, lend: (use) => use(), close: () => {} };
}

/** Plain lines prefixed with their package; on a terminal, a live line for each running step as well. */
export function textReporter({ out, err, quietly, notes, checks }: ReporterOptions): Reporter {
  const { paint } = out;
  const live = out.terminal && process.env.TERM !== "dumb" ? new LiveArea(out) : undefined;
  const print = (lines: readonly string[], output = out): void =>
    live ? live.print(output, lines) : writeLines(output, lines);
  const steps = new Map<string, { hidden: string[]; remindedAt: number }>();
  let hasFailed = false;

  const showStep = (event: Extract<RunEvent, Subject & { step: Step }>): void => {
    const key = `${event.directory} ${event.followUp} ${event.step}`;
    const prefix = `[${labelOf(event)}]`;
    const tag = paint.cyan(prefix);
    const state = steps.get(key) ?? { hidden: [], remindedAt: Number.NEGATIVE_INFINITY };
    steps.set(key, state);

    if (event.type === "step-started") {
      print([`${tag} ${paint.bold(event.step)}: ${printable(event.command)}`]);
      live?.begin(key, labelOf(event), event.step, MAY_ASK.includes(event.step));
    } else if (event.type === "output") {
      // A poll's "not found", over and over, is no news.
      if (!quietly && state.remindedAt < 0) print([`${tag} ${paint.dim(event.line)}`]);
      else if (state.hidden.push(`${prefix} ${event.line}`) > KEPT_LINES) state.hidden.shift();
    } else if (event.type === "waiting") {
      const text = `waiting for ${printable(event.specifier)}`;
      live?.describe(key, text);
      if (event.seconds - state.remindedAt < REMINDER_SECONDS) return;
      state.remindedAt = event.seconds;
      if (!live) print([`${tag} ${text}, ${duration(event.seconds * 1000)} so far`]);
    } else {
      steps.delete(key);
      live?.end(key);
      if (event.type === "step-failed") {
        // The first failure is told in full at the end, or in the question that follows.
        const told = hasFailed ? printable(event.error.message.replaceAll("\n", " ")) : `${event.step} failed`;
        print([...state.hidden, `${prefix} ${err.paint.red(told)}`], err);
        hasFailed = true;
      } else if (event.outcome !== "done") print([`${tag} ${event.step} ${event.outcome}`]);
    }
  };

  const show = (event: RunEvent): void => {
    if ("step" in event) showStep(event);
    else if (event.type === "notice") print([printableBlock(event.message)]);
    else if (event.type === "progress") live?.advance(event.done, event.total);
    else if (event.type === "plan") {
      print(
        event.again
          ? ["", paint.bold("The rest, planned again:"), "", ...renderPlan(event.plan, [], paint), ""]
          : [...renderPlan(event.plan, notes, paint), ""],
      );
      if (live && checks && !event.again) print([paint.dim("Checking…")]);
    } else {
      live?.close();
      print([
        "",
        ...(event.type === "summary" ? renderSummary(event.summary, paint) : renderRehearsal(event.results, paint)),
      ]);
    }
  };
  return { show, lend: (use) => (live ? live.lend(use) : use()), close: () => live?.close() };
}
