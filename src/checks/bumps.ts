import type { Problem } from "../managers/problem";
import { describeShortfall, remedyFor, shortfallsOf } from "../plan/unreleased";
import type { FullPlan } from "../plan/update";

/** A breaking change must not go out unannounced, in a release that nobody asked for by name. */
export function breakingProblems(plan: FullPlan, named: readonly string[]): Problem[] {
  return shortfallsOf(plan, named)
    .filter(({ stops }) => stops)
    .map((shortfall) => ({ message: describeShortfall(shortfall), hint: remedyFor(shortfall) }));
}
