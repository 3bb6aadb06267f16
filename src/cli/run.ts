import { sourceOf } from "../api/plan";
import { run } from "../api/run";
import { findRoot } from "../packages/project";
import type { Plan } from "../plan/view";
import { abortRun } from "../run/abort";
import type { SessionOptions } from "../run/events";
import { rehearse } from "../run/rehearsal/rehearse";
import { resumeRun } from "../run/run";
import { Input } from "../ui/input";
import { askQuestion } from "../ui/prompts";
import { jsonReporter, type ReporterOptions, textReporter } from "../ui/reporter";
import { renderAbort } from "../ui/summary";
import { type Invocation, openProject, questionsOutput, report } from "./invocation";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export function carryOut(invocation: Invocation, plan: Plan): Promise<void> {
  const source = sourceOf(plan);
  const { flags } = invocation;
  const opening = { notes: source.plan.notes, checks: !flags.rehearse && flags.checks !== false };
  return attended(invocation, opening, (options) => (flags.rehearse ? rehearse(source, options) : run(plan, options)));
}

export function resume(invocation: Invocation): Promise<void> {
  const project = openProject(invocation);
  return attended(invocation, { notes: [] }, (options) => resumeRun(project, options));
}

/** Needs no scan, so that it works whatever state the manifests are in. */
export async function abort(invocation: Invocation): Promise<void> {
  const result = await abortRun(findRoot(invocation.cwd), { env: process.env });
  report(invocation, result, () => renderAbort(result, invocation.out.paint));
}

/** Connects a run to the screen, the keyboard and the signals of this process. */
async function attended(
  invocation: Invocation,
  opening: Pick<ReporterOptions, "notes" | "checks">,
  work: (options: SessionOptions) => Promise<unknown>,
): Promise<void> {
  const { flags, out, err } = invocation;
  const interrupt = new AbortController();
  const onSignal = (): void => interrupt.abort();
  const input = new Input(questionsOutput(invocation), interrupt.signal);
  const reporter = (flags.json ? jsonReporter : textReporter)({
    out,
    err,
    ...opening,
    quietly: flags.quietly ?? false,
  });
  const atTerminal = !flags.json && input.isInteractive;

  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    await work({
      ...flags,
      signal: interrupt.signal,
      onEvent: reporter.show,
      ask: (question) =>
        atTerminal ? askQuestion(input, question) : reporter.lend(() => askQuestion(input, question)),
      lendTerminal: atTerminal ? reporter.lend : undefined,
    });
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    reporter.close();
    input.close();
  }
}
