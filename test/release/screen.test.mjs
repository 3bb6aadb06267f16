import { expect, test } from "vitest";
import { CLI, propagate, propagateOnTerminal } from "../support/index.mjs";
import { expectExit, failsIn, jsonLines, ledger, PAIR, placeholder, useCheapFamily } from "../support/runs.mjs";

const RELEASE = ["core", "--yes"];
const useFamily = (family, commands) => useCheapFamily(family, { git: false, commands });

test("commands get their variables, and a pipe gets their output behind the package's name", async () => {
  const variables = "$PROPAGATE_NAME $PROPAGATE_PREVIOUS_VERSION $PROPAGATE_VERSION $PROPAGATE_DIRECTORY";
  const sandbox = await useFamily(PAIR, {
    build: `echo "${variables}" ${placeholder("name")}@${placeholder("version")}`,
  });
  const { stdout } = await propagate(sandbox, RELEASE);
  expect(stdout).toContain(`\n[app] app 1.0.0 1.0.1 ${sandbox.path("app")} app@1.0.1\n`);
  expect(stdout).not.toContain("\x1b");
});

test("--quietly shows the output of a failed command only", async () => {
  const sandbox = await useFamily(PAIR, { build: `echo chatter; ${failsIn("app")}` });
  const result = await propagate(sandbox, [...RELEASE, "--quietly"]);
  expect(result.output).not.toContain("[core] chatter");
  expect(result.stderr).toContain("[app] chatter\n");
});

test("--json prints one event a line and then the error, and keeps questions off stdout", async () => {
  const sandbox = await useFamily(PAIR, { build: failsIn("app") });
  const result = await propagate(sandbox, ["core", "--json"], { input: "a\n" });
  expectExit(result, 1);
  const lines = jsonLines(result.stdout);
  const steps = (name, ...all) => all.flatMap((step) => [`step-started ${name} ${step}`, `step-ended ${name} ${step}`]);
  expect(lines.slice(0, -1).map(({ type, name = "", step = "" }) => `${type} ${name} ${step}`.trim())).toEqual([
    "plan",
    "progress",
    ...steps("core", "save", "build", "publish"),
    "progress",
    ...steps("app", "save"),
    "step-started app build",
    "output app build",
    "step-failed app build",
    "summary",
  ]);
  expect(lines.at(-2).summary.published).toEqual([
    { directory: "./core", name: "core", followUp: false, version: "1.0.1" },
  ]);
  expect(lines.at(-1)).toEqual({
    error: { code: "step-failed", message: expect.any(String), hint: expect.any(String) },
  });
});

test("a terminal shows a live line for each running package, and the overall progress", async () => {
  const build = 'until [ -e "$HOME/go" ]; do sleep 0.05; done';
  const sandbox = await useFamily({ core: "1.0.0", other: "1.0.0" }, { build });
  const run = propagateOnTerminal(sandbox, [...RELEASE, "other"]);
  await run.waitFor(/. core build \d+s\n. other build \d+s\n░+ 0\/2 done/);
  sandbox.write({ go: "" }, sandbox.home);
  expectExit(await run.exited, 0);
});

test("a run goes on to its end when its output is closed", async () => {
  const sandbox = await useFamily(PAIR, { build: "seq 3000" });
  const result = await sandbox.run("sh", ["-c", 'node "$0" core --yes | head -1', CLI]);
  expect(result.stderr).toBe("");
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
});
