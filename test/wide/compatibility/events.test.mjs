import { test } from "vitest";
import { EVENT_CASES } from "../../compatibility/cases.mjs";
import { expectSameEvents } from "../../compatibility/compare.mjs";
import { useRegistry } from "../../support/index.mjs";

const registry = useRegistry();

test.each(EVENT_CASES)("--json gives the events of version 0.1.0: $setup, $title", (one) =>
  expectSameEvents(registry, one),
);
