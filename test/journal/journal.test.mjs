import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PropagateError } from "../../src/errors";
import { parseJournal } from "../../src/journal/parse";
import { toBatches } from "../../src/plan/batches";
import { toPlan } from "../../src/plan/view";
import { summarise } from "../../src/release/summary";
import { TASKS } from "../../src/tasks/table";
import { progressOf } from "../../src/updates/progress";
import { propagate } from "../support/index.mjs";
import { expectExit, failsIn, JOURNAL, ledger, mend, useCheapFamily } from "../support/runs.mjs";

/** Written by the first release, and never to be made anew: a run that it began must stay open to later ones. */
const FORMAT_1 = readFileSync(new URL("format-1/replanned.jsonl", import.meta.url), "utf8");
const LINES = FORMAT_1.trimEnd().split("\n");

const parse = (text) => parseJournal(Buffer.from(text), "journal", TASKS)?.state;
const summaryOf = (state) => summarise(progressOf(state));

/** The packages as that run left them: core is out, extra was declined, and the publish of tool failed. */
async function useStoppedRun(journal) {
  const family = {
    core: { version: "1.0.1", devDependencies: { tool: "^1.0.0" } },
    extra: { dependencies: { core: "^1.0.0" } },
    tool: { version: "1.0.1", dependencies: { core: "^1.0.1" } },
  };
  const sandbox = await useCheapFamily(family, { git: false, commands: { install: failsIn("core") } });
  sandbox.write({ [JOURNAL]: journal });
  return sandbox;
}

test.each([
  ["whole", ""],
  ["with a torn last record", '{"type":"step","ids":[2],"st'],
  ["with a last record whose start was lost", '\0\0\0\0"state":"started"}\n'],
])("a journal of format 1 is resumed, twice over: %s", async (_, tail) => {
  const sandbox = await useStoppedRun(FORMAT_1 + tail);
  expect((await propagate(sandbox, ["resume", "--yes"])).stderr).toContain("core: install failed");
  mend(sandbox);
  const result = await propagate(sandbox, ["resume", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout).toMatch(/Published: core@1.0.1, tool@1.0.1\n.*\nLeft out: extra/);
  expect(ledger(sandbox)).toEqual(["tool@1.0.1"]);
  expect(sandbox.readJson("core/package.json").devDependencies).toEqual({ tool: "^1.0.1" });
});

test("a journal that is cut anywhere reads as its whole records", () => {
  for (let length = LINES[0].length + 1; length < FORMAT_1.length; length += 7) {
    const text = FORMAT_1.slice(0, length);
    expect(summaryOf(parse(text))).toEqual(summaryOf(parse(text.slice(0, text.lastIndexOf("\n") + 1))));
  }
});

test.each([
  ["a damaged record before the last", LINES.with(2, "{"), "journal:3: this record is damaged."],
  ["a record of no update", LINES.with(2, LINES[2].replace("[0]", "[9]")), "journal:3: this record is damaged."],
  ["a damaged header", ["{"], "journal:1: this record is damaged."],
  ["a newer format", ['{"formatVersion":4}'], "journal has format 4, which is newer"],
])("%s is refused", (_, lines, message) => {
  expect(() => parse(`${lines.join("\n")}\n`)).toThrow(message);
});

describe("any input gives a state that can be shown and scheduled, or one of our errors", () => {
  const settings = { seed: 20261221, numRuns: Number(process.env.FUZZ_RUNS ?? 500) };

  function read(text) {
    try {
      const state = parse(text);
      if (!state) return;
      // Each update stands in exactly one list of the summary.
      const { deferred: _, ...lists } = summaryOf(state);
      expect(Object.values(lists).flat()).toHaveLength(state.header.updates.length);
      toPlan({ updates: [...state.planned.values()] });
      toBatches(state.header.updates, () => undefined);
      toBatches(state.header.updates, () => "./workspace");
    } catch (error) {
      if (!(error instanceof PropagateError)) throw error;
      expect(error.code).toBe("invalid-journal");
    }
  }

  /** Every place in a value, as its parent and its key. */
  const placesIn = (value) =>
    typeof value === "object" && value !== null
      ? Object.keys(value).flatMap((key) => [[value, key], ...placesIn(value[key])])
      : [];

  test("bytes spliced in", () => {
    const splice = (at, cut, bytes) =>
      read(Buffer.concat([Buffer.from(FORMAT_1.slice(0, at)), bytes, Buffer.from(FORMAT_1.slice(at + cut))]));
    fc.assert(fc.property(fc.nat(FORMAT_1.length), fc.nat(200), fc.uint8Array(), splice), settings);
  });

  test("records in any order", () => {
    const records = fc.array(fc.constantFrom(...LINES), { maxLength: 30 });
    fc.assert(
      fc.property(records, (lines) => read(`${[LINES[0], ...lines].join("\n")}\n`)),
      settings,
    );
  });

  test("values replaced", () => {
    const value = fc.oneof(fc.jsonValue(), fc.nat(5), fc.array(fc.nat(5)), fc.string(), fc.constant(undefined));
    const replace = (edits) => {
      const records = LINES.map((line) => JSON.parse(line));
      const places = placesIn(records);
      for (const [at, replacement] of edits) {
        const [parent, key] = places[at % places.length];
        parent[key] = replacement;
      }
      read(records.map((record) => `${JSON.stringify(record)}\n`).join(""));
    };
    fc.assert(fc.property(fc.array(fc.tuple(fc.nat(), value), { minLength: 1, maxLength: 3 }), replace), settings);
  });
});
