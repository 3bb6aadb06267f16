// The engine on graphs of made-up tasks, with a journal in memory.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setImmediate as turn } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { runWorkflow } from "../../src/engine/engine";
import { Session } from "../../src/engine/session";
import { Refusal } from "../../src/engine/step-tools";
import { PropagateError } from "../../src/errors";
import { RunState } from "../../src/journal/state";

const failure = () => new PropagateError("step-failed", "It broke.", "Mend it.");

/**
 * Runs a graph. Each key of `graph` is a task, whose digit is its batch, and its value has the names that it `needs`
 * and fields for its task or its job. A task is due until the journal says that it is done.
 */
async function run(graph, { answers, concurrency = 4, records = [] } = {}) {
  const names = Object.keys(graph);
  const tasks = names.map((name) => {
    const { needs = [], lock, background } = graph[name];
    const batch = Number(/\d/.exec(name)?.[0] ?? 0);
    return {
      name,
      ids: [batch],
      needs: needs.map((need) => names.indexOf(need)),
      batch,
      priority: 0,
      lock,
      background,
    };
  });
  const state = new RunState({ updates: [] });
  for (const record of records) state.apply(record);
  const written = [];
  const add = (entry) => {
    written.push(entry);
    state.apply(entry);
  };

  const [log, asked] = [[], []];
  const ask = async ({ message }) => {
    asked.push(message);
    return answers.shift();
  };
  const session = new Session({ env: {}, ask: answers && ask }, concurrency, true);
  const jobFor = async ({ name, ids }) => {
    const { status } = state.task(ids[0], name);
    if (status === "done" || status === "declined") return undefined;
    const { work, asks, ...fields } = graph[name];
    const subject = { directory: `./${name}`, name, followUp: false };
    return {
      ...{ ids, subject, step: "build", description: name, records: "both", usesSlot: true },
      questions: asks ? [{ task: name, ids, subject, step: "build", message: name, onNo: "skip" }] : [],
      wasTried: status === "started",
      async run() {
        log.push(`+${name}`);
        await turn();
        await work?.();
        log.push(`-${name}`);
      },
      ...fields,
    };
  };
  const journal = { state, add, paths: { logs: join(tmpdir(), "no-such-directory") } };
  await runWorkflow(session, journal, { tasks, jobFor, mayRepeat: ({ name }) => name !== "save", onFailure: "stop" });

  const started = log.filter((line) => line.startsWith("+")).map((line) => line.slice(1));
  const statuses = written.filter(({ type }) => type === "task").map(({ task, status }) => `${task} ${status}`);
  return { log: log.join(" "), started: started.join(" "), asked, written, statuses, stopped: session.stopped };
}

/** A review that sends its batch back the first time. */
function repeatsOnce(tasks, approved = true) {
  let isFirst = true;
  return async () => {
    const verdict = isFirst ? { batch: 0, ids: [0], tasks, approved } : {};
    isFirst = false;
    return verdict;
  };
}

describe("the order", () => {
  const lock = (span) => ({ key: "repository", span });
  test.each([
    ["a task waits for what it needs", { a0: {}, b1: { needs: ["a0"] } }, {}, "+a0 -a0 +b1 -b1"],
    ["others run side by side", { a0: {}, b1: {} }, {}, "+a0 +b1 -a0 -b1"],
    ["as far as there are slots", { a0: {}, b1: {} }, { concurrency: 1 }, "+a0 -a0 +b1 -b1"],
    ["a wait needs no slot", { a0: {}, b1: { usesSlot: false } }, { concurrency: 1 }, /^\+\w+ \+\w+ -/],
    ["one at a time while there are questions", { a0: {}, b1: {} }, { answers: [] }, "+a0 -a0 +b1 -b1"],
    ["but for one that waits for people", { a0: { waits: true }, b1: {} }, { answers: [] }, /^\+\w+ \+\w+ -/],
    ["and one in the background", { a0: { background: true }, b1: {} }, { answers: [] }, "+a0 +b1 -a0 -b1"],
    [
      "a lock keeps two batches apart",
      { a0: { lock: lock("task") }, b1: { lock: lock("task") } },
      {},
      "+a0 -a0 +b1 -b1",
    ],
    [
      "also over several tasks",
      { a0: { lock: lock("from") }, b1: { lock: lock("task") }, c0: { needs: ["a0"], lock: lock("until") } },
      {},
      "+a0 -a0 +c0 -c0 +b1 -b1",
    ],
  ])("%s", async (_, graph, options, expected) => {
    const { log, stopped } = await run(graph, options);
    expect(log).toEqual(typeof expected === "string" ? expected : expect.stringMatching(expected));
    expect(stopped).toBeUndefined();
  });
});

describe("repeats", () => {
  const chain = (review, asks = false) => ({
    build: { asks },
    save: { needs: ["build"] },
    test: { needs: ["save"] },
    commit: { needs: ["test"], review },
  });

  test.each([
    [["build", "test"], "build save test build test commit"],
    [["build"], "build save test build commit"],
    [["test"], "build save test test commit"],
    [[], "build save test commit"],
  ])("%j are done again in their order, also past a task that is done once", async (tasks, expected) => {
    const { started, log } = await run(chain(repeatsOnce(tasks)));
    expect(started).toBe(expected);
    expect(log).not.toMatch(/\+\w+ \+/);
  });

  test.each([
    [true, ["build"]],
    [false, ["build", "build"]],
  ])("approved: %s", async (approved, expected) => {
    const { asked } = await run(chain(repeatsOnce(["build"], approved), true), { answers: ["yes", "yes"] });
    expect(asked).toEqual(expected);
  });

  test("another batch is left alone", async () => {
    const { started } = await run({ ...chain(repeatsOnce(["build", "other1"])), other1: {} });
    expect(started.match(/other1/g)).toHaveLength(1);
  });
});

describe("the records", () => {
  const fails = (error) => () => Promise.reject(error);
  const recover = async () => undefined;
  test.each([
    ["a task that succeeds", {}, ["a started", "a done"]],
    ["one that records only its end", { records: "end" }, ["a done"]],
    ["one that records nothing", { records: "none" }, []],
    ["one that fails", { work: fails(failure()) }, ["a started", "a failed"]],
    ["one that fails with an unknown outcome", { work: fails(failure()), recover }, ["a started"]],
    ["one that is refused", { work: fails(new Refusal(failure())), recover }, ["a started", "a failed"]],
    [
      "a refusal after an unknown outcome",
      { work: fails(new Refusal(failure())), recover, inDoubt: true },
      ["a started"],
    ],
    ["one whose check fails", { check: fails(failure()) }, []],
  ])("%s", async (_, a, expected) => {
    expect((await run({ a })).statuses).toEqual(expected);
  });

  test.each([
    ["done", undefined],
    ["failed", failure()],
    ["interrupted", new PropagateError("interrupted", "Stopped.", "Resume.")],
  ])("the files are settled before the record of a task that is %s", async (ending, error) => {
    const settle = async (how) => ({ staged: [how] });
    const review = async () => ({ key: { source: "one" }, snapshot: "before", settle });
    const { written } = await run({ a: { review, work: error && fails(error) } });
    expect(written).toMatchObject([{ status: "started", snapshot: "before" }, { staged: [ending] }]);
    expect(written[1].key).toEqual(error ? undefined : { source: "one" });
  });

  test.each([
    ["finds the work done", { upload: "visible" }, "", ["a done"]],
    ["finds nothing", undefined, "a", ["a started", "a done"]],
  ])("after an unknown outcome, the recovery %s", async (_, output, started, statuses) => {
    const records = [{ type: "task", ids: [0], task: "a", status: "started" }];
    expect(await run({ a: { recover: async () => output } }, { records })).toMatchObject({ started, statuses });
  });
});

describe("stops", () => {
  test("a failure lets running tasks finish, and nothing new starts", async () => {
    const work = () => Promise.reject(failure());
    const { log, stopped } = await run({ a0: { work }, b1: { work: turn }, c1: { needs: ["b1"] } });
    expect([log, stopped.message]).toEqual(["+a0 +b1 -b1", "a0: build failed: It broke."]);
  });

  test.each([
    [["yes", "yes"], "a b", ["a", "b"], undefined],
    [["no", "yes"], "b", ["a", "b"], undefined],
    [["all"], "a b", ["a"], undefined],
    [["yes", "quit"], "a", ["a", "b"], "quit"],
  ])("the answers %j", async (answers, started, asked, code) => {
    const result = await run({ a: { asks: true }, b: { asks: true, needs: ["a"] } }, { answers });
    expect([result.started, result.asked, result.stopped?.code]).toEqual([started, asked, code]);
  });
});
