import { createRequire } from "node:module";
import { expect, test } from "vitest";
import { createFamily, useSandbox } from "../support/index.mjs";
import { failsIn, mend } from "../support/runs.mjs";

const library = createRequire(import.meta.url)("../..");
const { plan, run } = library;

const OFF = { poll: "", install: "", build: "", git: "", publish: "echo ${name}" };

async function setUp(shellCommands) {
  const sandbox = await useSandbox();
  const config = { shellCommands: { ...OFF, ...shellCommands } };
  await createFamily(sandbox, { core: {}, app: { dependencies: { core: "^1.0.0" } } }, { git: false, config });
  const planned = await plan({ cwd: sandbox.root, origins: ["core"] });
  return { sandbox, planned, start: (options) => run(planned, { env: sandbox.env, ...options }) };
}

test("the package exports eight functions and its error, and nothing else", () => {
  expect(Object.keys(library).sort()).toEqual([
    "PropagateError",
    "abort",
    "approve",
    "plan",
    "rehearse",
    "resume",
    "rollback",
    "run",
    "tryOut",
  ]);
});

test.each([
  ["dryRun", true],
  ["rehearse", true],
  ["allowDirty", "false"],
  ["concurrency", 0],
  ["otp", 123456],
  ["onEvent", "log"],
  ["signal", {}],
  ["strategy", "fast"],
])("run refuses %s: %j before it writes", async (option, value) => {
  const { sandbox, start } = await setUp();
  const before = sandbox.snapshot();
  await expect(start({ [option]: value })).rejects.toMatchObject({
    code: "usage",
    message: expect.stringContaining(option),
  });
  expect(sandbox.snapshot()).toEqual(before);
});

test.each([{ origins: "core" }, { origins: [] }, { bump: 2 }, { strict: "no" }])("plan refuses %j", async (options) => {
  const { sandbox } = await setUp();
  await expect(plan({ cwd: sandbox.root, origins: ["core"], ...options })).rejects.toMatchObject({ code: "usage" });
});

test("run refuses a copy of a plan, and a plan that it has carried out", async () => {
  const { sandbox, planned, start } = await setUp();
  await expect(run({ ...planned }, { env: sandbox.env })).rejects.toMatchObject({ code: "usage" });
  expect((await start()).published.map(({ name }) => name)).toEqual(["core", "app"]);
  await expect(start()).rejects.toMatchObject({ code: "manifest-changed" });
});

test("the answers of ask decide the steps", async () => {
  const { start } = await setUp();
  const { published, leftOut } = await start({
    ask: async ({ message }) => (message.startsWith("app") ? "no" : "yes"),
  });
  expect([published, leftOut]).toMatchObject([[{ name: "core" }], [{ name: "app" }]]);
});

test("a failure rejects after a summary", async () => {
  const { start } = await setUp({ build: "exit 1" });
  const events = [];
  await expect(start({ onEvent: (event) => events.push(event) })).rejects.toBeInstanceOf(library.PropagateError);
  expect(events.at(-1)).toMatchObject({ type: "summary", summary: { published: [], notReached: [{ name: "app" }] } });
});

test("a signal ends a running command", async () => {
  const { start } = await setUp({ build: 'node -e "console.log(1); setInterval(() => {}, 1000)"' });
  const controller = new AbortController();
  const onEvent = ({ type, line }) => type === "output" && line === "1" && controller.abort();
  await expect(start({ signal: controller.signal, onEvent })).rejects.toMatchObject({ code: "interrupted" });
});

test("rehearse gives each package's result, and changes nothing", async () => {
  const { sandbox, planned } = await setUp();
  const before = sandbox.snapshot();
  expect(await library.rehearse(planned, { env: sandbox.env })).toMatchObject([
    { name: "core", outcome: "passed" },
    { name: "app", outcome: "passed" },
  ]);
  expect(sandbox.snapshot()).toEqual(before);
});

test("a run that has built first is resumed with its strategy, and asks once", async () => {
  const { sandbox, start } = await setUp({ build: failsIn("app") });
  const options = { cwd: sandbox.root, env: sandbox.env };
  await expect(start({ strategy: "build-first" })).rejects.toMatchObject({ code: "step-failed" });
  mend(sandbox);
  await expect(library.resume({ ...options, strategy: "stepwise" })).rejects.toMatchObject({ code: "usage" });

  const kinds = [];
  const ask = async ({ kind }) => kinds.push(kind) && "yes";
  expect((await library.resume({ ...options, ask })).published).toMatchObject([{ name: "core" }, { name: "app" }]);
  expect(kinds).toEqual(["release"]);
  await expect(library.resume(options)).rejects.toMatchObject({ code: "no-run" });
});

test("abort reports what it has restored", async () => {
  const { sandbox, start } = await setUp({ build: "exit 1" });
  await expect(start()).rejects.toMatchObject({ code: "step-failed" });
  expect(await library.abort({ cwd: sandbox.root, env: sandbox.env })).toEqual({
    restored: ["./core/package.json"],
    edited: [],
    kept: [],
  });
});
