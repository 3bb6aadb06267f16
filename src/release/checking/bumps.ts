import type { Problem } from "../../checks/problems";
import { describeShortfall, remedyFor, shortfallsOf } from "../../plan/unreleased";
import type { Prepared } from "../context";

/** A breaking change must not go out unannounced, in a release that nobody asked for by name. */
export function breakingProblems({ plan, named }: Prepared): Problem[] {
  return shortfallsOf(plan, named)
    .filter(({ stops }) => stops)
    .map((shortfall) => ({ message: describeShortfall(shortfall), hint: remedyFor(shortfall) }));
}
