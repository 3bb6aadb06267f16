// What Windows and macOS do differently, as far as another system can stand in for them.
import { existsSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { execute } from "../../src/system/process";
import { isMissingOnWindows, programPath } from "../../src/system/program";
import { skipIfMissing, useSandbox } from "../support/index.mjs";
import { isRunning } from "../support/runs.mjs";

function pretend(platform) {
  const real = Object.getOwnPropertyDescriptor(process, "platform");
  Object.defineProperty(process, "platform", { value: platform });
  const restore = () => Object.defineProperty(process, "platform", real);
  onTestFinished(restore);
  return restore;
}

test("on Windows a program is taken from the PATH, and is never a script of the same name", async () => {
  const sandbox = await useSandbox();
  sandbox.write({ "app/npm.js": "", "Program Files/npm": "", "Program Files/npm.cmd": "", "later/npm.exe": "" });
  const env = { Path: `.;;${sandbox.path("app")};"${sandbox.path("Program Files")}";${sandbox.path("later")}` };
  expect(programPath("npm", env, "win32")).toBe(sandbox.path("Program Files/npm.cmd"));
  expect(programPath("tools\\npm", env, "win32")).toBe("tools\\npm");
  expect(programPath("npm", env, "darwin")).toBe("npm");
});

test.each([
  ["C:\\tools\\NPM.CMD publish", ["npm"]],
  ['"C:\\Program Files\\nodejs\\npm.cmd" publish', ["npm"]],
  ["SET A=1&& cmd /d /c pnpm publish", ["set", "pnpm"]],
  ["echo a ^& npm publish", ["echo"]],
])("on Windows the line %s starts %j", async (line, programs) => {
  pretend("win32");
  vi.resetModules();
  const { invocationsIn } = await import("../../src/system/invocations");
  expect(invocationsIn(line).map(({ program }) => program)).toEqual(programs);
});

test.each([
  ["pnpm", 1, "win32", true],
  ["C:\\tools\\pnpm.cmd", 1, "win32", false],
  ["pnpm", 0, "win32", false],
  ["pnpm", 1, "linux", false],
])("%s, ending with %i on %s, is missing: %s", (file, exitCode, platform, expected) => {
  expect(isMissingOnWindows(file, exitCode, platform)).toBe(expected);
});

test("on macOS an interrupt also ends the descendants of a command that shares the terminal", async () => {
  skipIfMissing(existsSync("/bin/ps") ? [] : ["ps"]);
  const { env, root } = await useSandbox();
  const controller = new AbortController();
  let pid;
  const onLine = (line) => {
    pid = Number(line);
    controller.abort();
  };
  onTestFinished(() => isRunning(pid) && process.kill(pid));
  const restore = pretend("darwin");
  const command = { file: "(env -i sleep 600 & echo $!; wait) & wait", args: [], shell: true };
  const run = execute(command, { env, cwd: root, terminal: "shared", signal: controller.signal, onLine });
  await expect(run).rejects.toMatchObject({ code: "interrupted" });
  restore();
  expect(isRunning(pid)).toBe(false);
});
