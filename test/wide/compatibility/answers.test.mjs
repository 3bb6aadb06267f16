import { test } from "vitest";
import { ANSWER_CASES } from "../../compatibility/cases.mjs";
import { expectSameResult, expectSameResultAfterResume } from "../../compatibility/compare.mjs";
import { useRegistry } from "../../support/index.mjs";

const registry = useRegistry();

test.each(ANSWER_CASES.filter((one) => !one.stopsBeforeCommit))(
  "piped answers give the result of version 0.1.0: $setup, $title",
  (one) => expectSameResult(registry, one),
);

test.each(ANSWER_CASES.filter((one) => one.stopsBeforeCommit))(
  "a stop at the built-in publish comes before the commit, and resume makes up for it: $setup, $title",
  (one) => expectSameResultAfterResume(registry, one),
);
