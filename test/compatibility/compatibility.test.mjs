// A sample of the cases. test/wide/compatibility runs all of them.
import { test } from "vitest";
import { useRegistry } from "../support/index.mjs";
import { ANSWER_CASES, EVENT_CASES } from "./cases.mjs";
import { expectSameEvents, expectSameResult } from "./compare.mjs";

const registry = useRegistry();
const find = (cases, setup, title) => cases.find((one) => one.setup === setup && one.title === title);

test.each([
  ["separate-built-in", "no at the last publish"],
  ["separate-custom", "three no in a row, and stop"],
  ["workspace-built-in", "yes to each"],
])("piped answers give the result of version 0.1.0: %s, %s", (setup, title) =>
  expectSameResult(registry, find(ANSWER_CASES, setup, title)),
);

test.each([
  ["separate-built-in", "a failed build"],
  ["workspace-custom", "no questions"],
])("--json gives the events of version 0.1.0: %s, %s", (setup, title) =>
  expectSameEvents(registry, find(EVENT_CASES, setup, title)),
);
