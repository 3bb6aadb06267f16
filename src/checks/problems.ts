import { type ErrorCode, expected, PropagateError } from "../errors";
import type { Problem } from "../managers/problem";
import { groupBy } from "../text/lists";
import { MOST_NAMES, plural } from "../text/words";

export type { Problem };

export interface Findings {
  readonly problems: readonly Problem[];
  readonly notices: readonly string[];
}

export const NOTHING: Findings = { problems: [], notices: [] };

export function joinFindings(findings: readonly Findings[]): Findings {
  return {
    problems: findings.flatMap(({ problems }) => problems),
    notices: findings.flatMap(({ notices }) => notices),
  };
}

/** Runs checks side by side. One that cannot be made at all is a problem like any other. */
export async function gather<T extends Findings>(checks: readonly (() => Promise<T>)[]): Promise<(T | Findings)[]> {
  const results = await Promise.allSettled(checks.map(async (check) => check()));
  return results.map((result) => {
    if (result.status === "fulfilled") return result.value;
    const error = expected(result.reason);
    if (error.code === "interrupted") throw error;
    return { problems: [error], notices: [] };
  });
}

/** Of many problems with one remedy, as in a large workspace, ten are listed and the rest counted. */
export function assertNoProblems(
  problems: readonly Problem[],
  hint = "Fix that first.",
  code: ErrorCode = "checks-failed",
): void {
  const distinct = new Map(problems.map((problem) => [`- ${problem.message}\n  ${problem.hint}`, problem]));
  if (distinct.size === 0) return;
  const kinds = [...groupBy(distinct, ([, problem]) => problem.hint).values()];
  const lines = kinds.flatMap((same) => [
    ...same.slice(0, MOST_NAMES).map(([line]) => line),
    ...(same.length > MOST_NAMES ? [`- And ${same.length - MOST_NAMES} more with that remedy.`] : []),
  ]);
  const message = `The checks found ${plural(distinct.size, "problem")}:\n${lines.join("\n")}`;
  throw new PropagateError(code, message, hint);
}
