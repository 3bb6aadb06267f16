import type { AbortReport, RehearsalResult, RunOptions, Summary } from "../engine/events";
import { expected } from "../errors";
import { findRoot, loadProject } from "../packages/project";
import type { Plan } from "../plan/view";
import { rehearsePlan } from "../rehearsal/rehearse";
import { abortRun } from "../release/abort";
import { resumeRun, startRun } from "../release/run";
import { assertRunOptions, type PlanOptions } from "./options";
import { preparedOf } from "./plan";

export type RehearseOptions = Pick<RunOptions, "onEvent" | "signal" | "env" | "concurrency">;
export type ResumeOptions = RunOptions & Pick<PlanOptions, "cwd">;
export type AbortOptions = Pick<ResumeOptions, "cwd" | "env" | "ask" | "yes" | "otp" | "authType" | "onEvent">;

/**
 * Checks a plan and carries it out. It resolves when every update is done or declined, and otherwise rejects with a
 * `PropagateError`, after a `summary` event if any step was reached.
 */
export async function run(plan: Plan, options: RunOptions = {}): Promise<Summary> {
  assertRunOptions(options);
  return startRun(preparedOf(plan), options);
}

/** Tries a plan in scratch copies. It rejects, after a `rehearsal` event with the results, unless all pass. */
export async function rehearse(plan: Plan, options: RehearseOptions = {}): Promise<readonly RehearsalResult[]> {
  assertRunOptions(options);
  return rehearsePlan(preparedOf(plan), options);
}

/** Goes on with the unfinished run of the root that `cwd` is in, and ends as `run` does. */
export async function resume(options: ResumeOptions = {}): Promise<Summary> {
  assertRunOptions(options);
  return resumeRun(find(loadProject, options), options);
}

/** Gives up the unfinished run, and restores the files of what was neither committed nor published. */
export async function abort(options: AbortOptions = {}): Promise<AbortReport> {
  assertRunOptions(options);
  const { env, ask, yes, otp, authType, onEvent } = options;
  return abortRun(find(findRoot, options), { env, ask, yes, otp, authType, onEvent });
}

function find<T>(search: (directory: string) => T, { cwd }: AbortOptions): T {
  try {
    return search(cwd ?? process.cwd());
  } catch (error) {
    throw expected(error);
  }
}
