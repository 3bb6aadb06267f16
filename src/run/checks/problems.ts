import { expected, PropagateError } from "../../errors";
import { plural } from "../../text/words";

export interface Problem {
  readonly message: string;
  readonly hint: string;
}

/** Runs checks side by side. One that cannot be made at all is a problem like any other. */
export async function gather(checks: readonly (() => Promise<Problem[]>)[]): Promise<Problem[]> {
  const results = await Promise.allSettled(checks.map(async (check) => check()));
  return results.flatMap((result) => {
    if (result.status === "fulfilled") return result.value;
    const error = expected(result.reason);
    if (error.code === "interrupted") throw error;
    return [error];
  });
}

export function assertNoProblems(problems: readonly Problem[], hint: string): void {
  const lines = [...new Set(problems.map((problem) => `- ${problem.message}\n  ${problem.hint}`))];
  if (lines.length > 0)
    throw new PropagateError(
      "checks-failed",
      `The checks found ${plural(lines.length, "problem")}:\n${lines.join("\n")}`,
      hint,
    );
}
