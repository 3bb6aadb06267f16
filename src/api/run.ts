import type { Plan } from "../plan/view";
import type { RunOptions, Summary } from "../run/events";
import { startRun } from "../run/run";
import { assertRunOptions } from "./options";
import { sourceOf } from "./plan";

/**
 * Checks a plan and carries it out. It resolves when every update is done or declined, and otherwise rejects with a
 * `PropagateError`, after a `summary` event if any step was reached.
 */
export async function run(plan: Plan, options: RunOptions = {}): Promise<Summary> {
  assertRunOptions(options);
  return startRun(sourceOf(plan), options);
}
