import { expect, test } from "vitest";
import { CLI, useRegistry } from "../support/index.mjs";
import { EVENT_CASES } from "./cases.mjs";
import { observeEvents } from "./observe.mjs";
import { recordedEvents } from "./recorded.mjs";

const registry = useRegistry();

function mostAtOnce(events) {
  let [open, most] = [0, 0];
  for (const { type } of events.filter(({ step }) => step !== "poll" && step !== "save")) {
    if (type === "step-started") most = Math.max(most, ++open);
    if (type === "step-ended") open--;
  }
  return most;
}

test("with --concurrency 1, a step ends before the next one starts", async () => {
  const one = EVENT_CASES.find(({ setup }) => setup === "branching-custom");
  expect(mostAtOnce(recordedEvents(one))).toBe(1);
  expect(mostAtOnce(await observeEvents(CLI, registry, one))).toBe(1);
});
