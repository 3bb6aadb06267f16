import { TestRunner } from "vitest";

/** Skips the present test if any programs are named, or fails it under PROPAGATE_REQUIRE_PROGRAMS. */
export function skipIfMissing(programs) {
  if (programs.length === 0) return;
  const message = `Not installed: ${programs.join(", ")}`;
  const test = TestRunner.getCurrentTest();
  if (process.env.PROPAGATE_REQUIRE_PROGRAMS || !test) throw new Error(message);
  test.context.skip(message);
}
