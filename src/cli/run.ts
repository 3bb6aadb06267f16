import { approveIn } from "../api/approve";
import { preparedOf } from "../api/plan";
import { run } from "../api/run";
import type { SessionOptions } from "../engine/events";
import { findRoot } from "../packages/project";
import type { Plan } from "../plan/view";
import { rehearsePlan } from "../rehearsal/rehearse";
import { abortRun } from "../release/abort";
import { routesOfPlan, routesOfRun } from "../release/routes";
import { resumeRun } from "../release/run";
import { renderAbort } from "../ui/abort";
import { Input } from "../ui/input";
import { renderAddress } from "../ui/messages";
import { writeLines } from "../ui/output";
import { askPassword, askQuestion, showAddress } from "../ui/prompts";
import { jsonReporter, type Opening, textReporter } from "../ui/reporter";
import { wrapFor } from "../ui/wrap";
import { openInBrowser } from "./browser";
import { type CommandContext, openProject, questionsOutput, report } from "./context";

const REHEARSAL_NOTE = "This is a rehearsal in copies. It publishes nothing, and does not check git or your login.";
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

export async function carryOut(context: CommandContext, plan: Plan): Promise<void> {
  const source = preparedOf(plan);
  const { flags } = context;
  const isStepwise = !flags.rehearse && (flags.strategy ?? source.project.config.strategy) === "stepwise";
  const notes = [
    ...source.plan.notes,
    ...(isStepwise ? strategyNotes(plan) : []),
    ...(flags.rehearse && context.out.terminal ? [REHEARSAL_NOTE] : []),
  ];
  const opening = {
    notes,
    warnings: source.plan.warnings.length,
    routeOf: showsBrief(context) ? await routesOfPlan(source, flags.pullRequest) : undefined,
    checks: !flags.rehearse && flags.checks !== false,
  };
  return attended(context, opening, (options) => (flags.rehearse ? rehearsePlan(source, options) : run(plan, options)));
}

export async function resumeCommand(context: CommandContext): Promise<void> {
  const project = openProject(context);
  const routeOf = showsBrief(context) ? await routesOfRun(project, context.flags.pullRequest) : undefined;
  return attended(context, { notes: [], routeOf, isResumed: true }, (options) => resumeRun(project, options));
}

export function approveCommand(context: CommandContext, packages: readonly string[]): Promise<void> {
  const project = openProject(context);
  return attended(context, { notes: [], routeOf: undefined }, (options) =>
    approveIn(project, { ...options, packages }),
  );
}

/** Needs no scan, so that it works whatever state the manifests are in. Its stdout is one report, so it has no events. */
export async function abortCommand(context: CommandContext): Promise<void> {
  const { yes, otp, authType, json } = context.flags;
  const input = new Input(questionsOutput(context), new AbortController().signal);
  const result = await abortRun(findRoot(context.cwd), {
    ...{ yes, otp, authType },
    ...(!json && input.isInteractive && secondFactorPrompts(input)),
    ask: (question) => askQuestion(input, question),
    onEvent: (event) => event.type === "authenticate" && writeLines(context.err, renderAddress(event)),
  }).finally(() => input.close());
  report(context, result, () => wrapFor(context.out, renderAbort(result, context.out)));
}

function secondFactorPrompts(input: Input): Pick<SessionOptions, "askPassword" | "showAddress"> {
  return {
    askPassword: () => askPassword(input),
    showAddress: (request, signal) => showAddress(input, request, signal, openInBrowser),
  };
}

function showsBrief({ flags, out }: CommandContext): boolean {
  return !flags.json && Boolean(flags.brief || out.terminal);
}

function strategyNotes({ updates }: Plan): string[] {
  const waves = new Set(updates.filter(({ publish }) => publish).map(({ wave }) => wave)).size;
  if (waves < 2) return [];
  return [
    `This run publishes in ${waves} waves. --strategy build-first would build everything before anything is public, and --strategy staged or --strategy together would also wait for the registry only once.`,
  ];
}

/** Connects a run to the screen, the keyboard and the signals of this process. */
async function attended(
  context: CommandContext,
  opening: Opening & { readonly isResumed?: boolean },
  work: (options: SessionOptions) => Promise<unknown>,
): Promise<void> {
  const { flags, out, err } = context;
  const interrupt = new AbortController();
  const onSignal = (): void => interrupt.abort();
  const input = new Input(questionsOutput(context), interrupt.signal);
  const reporter = (flags.json ? jsonReporter : textReporter)({
    out,
    err,
    ...opening,
    quietly: Boolean(flags.quietly && !flags.verbose),
    verbose: flags.verbose ?? false,
    // A terminal is spared the long plan where that changes nothing, or has been agreed to.
    brief: Boolean(flags.brief || ((flags.rehearse || opening.isResumed) && out.terminal && !flags.verbose)),
  });
  const atTerminal = !flags.json && input.isInteractive;

  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    await work({
      ...flags,
      signal: interrupt.signal,
      onEvent: reporter.show,
      async ask(question) {
        const answer = await (atTerminal
          ? askQuestion(input, question)
          : reporter.lend(() => askQuestion(input, question)));
        reporter.answered(question, answer);
        return answer;
      },
      lendTerminal: atTerminal ? reporter.lend : undefined,
      ...(atTerminal && secondFactorPrompts(input)),
    });
  } finally {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    reporter.close();
    input.close();
  }
}
