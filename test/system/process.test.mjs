import { describe, expect, onTestFinished, test } from "vitest";
import { execute } from "../../src/system/process";
import { CLI } from "../support/cli.mjs";
import { createFamily, useSandbox } from "../support/index.mjs";
import { isRunning } from "../support/runs.mjs";

describe.each([
  ["through execa", false],
  ["as a query", true],
])("%s", (_, isQuery) => {
  test("a command line that the system refuses is a command that could not be started", async () => {
    const { env, root } = await useSandbox();
    const result = await execute({ file: "git", args: ["x".repeat(4_000_000)], isQuery }, { env, cwd: root });
    expect(result).toMatchObject({ ok: false, ending: "could not be started (E2BIG)" });
  });

  test.each([
    ["is not installed", "no-such-program", [], ".", /^could not be started \(ENOENT\): is it installed\?$/],
    ["has no directory to run in", "git", [], "gone", /^could not be started \(ENOENT\): .*gone does not exist$/],
    ["has a null byte in an argument", "git", ["a\0b"], ".", /^could not be started \(EINVAL\)$/],
    ["fails", "sh", ["-c", "exit 3"], ".", /^exited with code 3$/],
    ["is killed", "sh", ["-c", "kill -9 $$"], ".", /^was ended by SIGKILL$/],
  ])("a command that %s says so", async (_, file, args, cwd, ending) => {
    const { env, path } = await useSandbox();
    const result = await execute({ file, args, isQuery }, { env, cwd: path(cwd) });
    expect(result).toMatchObject({ ok: false, ending: expect.stringMatching(ending) });
  });

  test("a command is over though a daemon that it started holds its pipes", async () => {
    const { env, root } = await useSandbox();
    const result = await execute({ file: "sleep 600 & echo $!", args: [], shell: true, isQuery }, { env, cwd: root });
    onTestFinished(() => process.kill(Number(result.stdout)));
    expect(result.ok).toBe(true);
    expect(isRunning(Number(result.stdout))).toBe(true);
  });

  test("a command gets its input, and gives all its output", async () => {
    const { env, root } = await useSandbox();
    const input = "line\n".repeat(100_000);
    const result = await execute({ file: "cat", args: [], isQuery }, { env, cwd: root, input });
    expect(result).toEqual({ ok: true, ending: "exited with code 0", stdout: input, stderr: "" });
  });
});

test("a plan reads git without execa, and a run loads it for its commands", async () => {
  const sandbox = await useSandbox();
  const shellCommands = { poll: "", install: "", build: "echo built", publish: "" };
  await createFamily(sandbox, { core: "1.0.0" }, { config: { shellCommands } });
  // execa has this library from CommonJS, where a preloaded script can see it.
  const report = 'console.log("execa:", Object.keys(require.cache).some((file) => file.includes("cross-spawn")))';
  sandbox.write({ "report.cjs": `process.on("exit", () => ${report});` });
  // In the place of the tests' compile cache, which has a copy of execa.
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(sandbox.path("report.cjs"))}` };
  const outputOf = (...args) => sandbox.exec("node", [CLI, "core", ...args], { env });

  expect(await outputOf("--dry-run")).toMatch(/v1\.0\.1.*execa: false$/s);
  expect(await outputOf("--yes")).toMatch(/built.*execa: true$/s);
});
