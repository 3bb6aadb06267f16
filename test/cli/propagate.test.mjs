import { rmSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { CLI, KEYS, propagate, propagateOnTerminal, startPropagate, useSandbox } from "../support/index.mjs";
import { jsonOf, manifests, outputOf, planned, useExample } from "./helpers.mjs";

const PLAN = `'./freddie' ("freddie"):
  "version": "1.0.4" -> "1.0.5"

'./erica' ("erica"):
  "version": "2.1.3" -> "2.1.4"
  "dependencies": {
    "freddie": "^1.0.4" -> "^1.0.5"
  }

'./chuck' ("chuck"):
  "version": "1.7.12" -> "1.7.13"
  "devDependencies": {
    "freddie": "^1.0.4" -> "^1.0.5"
  }

'./bernard' ("bernard"):
  "version": "1.3.2" -> "1.3.3"
  "dependencies": {
    "erica": "^2.1.3" -> "^2.1.4"
  }

'./alice':
  "devDependencies": {
    "bernard": "^1.3.2" -> "^1.3.3"
  }

5 updates in 4 waves, 4 to publish.
`;
const GREEN_FIVE = '"1.0.\x1b[32m5\x1b[39m"';

test("a dry run of the example prints its five updates, and writes nothing", async () => {
  const sandbox = await useExample();
  const before = sandbox.snapshot();
  expect(await propagate(sandbox, ["freddie", "--dry-run"])).toMatchObject({ code: 0, stdout: PLAN, stderr: "" });
  expect(sandbox.snapshot()).toEqual(before);
});

test.each([
  [["./freddie/"], "."],
  [["freddie"], "alice"],
  [["../freddie"], "alice"],
  [["."], "freddie"],
  [[], "freddie"],
  [[], "freddie/src/deep"],
  [["-C", "freddie/src"], "."],
  [["freddie", "--cwd", "root", "-yq"], ".."],
])("%j in %s means freddie", async (args, cwd) => {
  const sandbox = await useExample({ "freddie/src/deep/index.js": "" });
  expect(await outputOf(sandbox, ["-d", ...args], { cwd })).toBe(PLAN);
});

test.each([
  ["erica dylan", {}, "./dylan@0.3.2 ./erica@2.1.4 ./bernard@1.3.3 ./alice"],
  ["erica --bump 2.5.0", {}, "./erica@2.5.0 ./bernard@1.3.3 ./alice"],
  ["erica --bump preminor --preid beta", {}, "./erica@2.2.0-beta.0 ./bernard@1.3.3-beta.0 ./alice"],
  ["erica", { dependents: "major" }, "./erica@2.1.4 ./bernard@2.0.0 ./alice"],
  ["erica --dependents minor", { dependents: "major" }, "./erica@2.1.4 ./bernard@1.4.0 ./alice"],
  ["erica", { cascade: "needed" }, "./erica@2.1.4"],
  ["erica --cascade always", { cascade: "needed" }, "./erica@2.1.4 ./bernard@1.3.3 ./alice"],
  ["freddie --exclude erica --exclude chuck", {}, "./freddie@1.0.5"],
  ["freddie --exclude erica --no-dev-release", {}, "./freddie@1.0.5 ./chuck"],
  ["freddie", { devRelease: false, ignoredDependencies: ["erica", "absent"] }, "./freddie@1.0.5 ./chuck"],
])("%s with %j plans %s", async (line, config, expected) => {
  const sandbox = await useExample({ ".propagaterc": config });
  expect(await planned(sandbox, line.split(" "))).toEqual(expected.split(" "));
});

test("--catch-up moves a range that is on an older line", async () => {
  const sandbox = await useExample(manifests({ dylan: { version: "1.0.0" } }));
  expect(await planned(sandbox, ["dylan"])).toEqual(["./dylan@1.0.1"]);
  expect(await planned(sandbox, ["dylan", "--catch-up"])).toContain("./bernard@1.3.3");
});

test("a command's name wins over a package's, and a path is always the package", async () => {
  const sandbox = await useExample(manifests({ check: {} }));
  expect(await outputOf(sandbox, ["check"])).toContain("7 packages");
  expect(await planned(sandbox, ["./check"])).toEqual(["./check@1.0.1"]);
  expect(await planned(sandbox, [], { cwd: "check" })).toEqual(["./check@1.0.1"]);
});

test("a slip or an unknown key in the configuration is a warning, once on stderr and in the JSON", async () => {
  const sandbox = await useExample({ ".propagaterc": { dept: 2, ignoredPublishes: [" Chuck.", "chucky"] } });
  const { stdout, stderr } = await propagate(sandbox, ["freddie", "-d", "--json"]);
  const { warnings } = JSON.parse(stdout);
  expect(warnings).toEqual([expect.stringContaining('mean "depth"?'), expect.stringContaining('mean "chuck"?')]);
  expect(stderr).toBe(warnings.map((warning) => `Warning: ${warning}\n`).join(""));
});

test("without a .propagaterc, what changes nothing works and the rest says to initialise", async () => {
  const sandbox = await useExample();
  rmSync(sandbox.path(".propagaterc"));
  const before = sandbox.snapshot();
  expect(await outputOf(sandbox, ["-d"], { cwd: "freddie" })).toBe(PLAN);
  expect(await jsonOf(sandbox, ["check"])).toMatchObject({ ok: true, packages: 6 });
  expect(await jsonOf(sandbox, ["list-directories"])).toEqual(["."]);
  for (const args of [["freddie"], ["add-ignored-dependency", "chuck"], ["set-shell-commands", "--git", "x"]]) {
    const { code, stderr } = await propagate(sandbox, args);
    expect([code, stderr]).toEqual([2, expect.stringContaining("propagate initialise")]);
  }
  expect(sandbox.snapshot()).toEqual(before);
});

describe("output", () => {
  test("FORCE_COLOR colours only the changed part of a version in a pipe", async () => {
    expect(await outputOf(await useExample(), ["freddie", "-d"], { env: { FORCE_COLOR: "1" } })).toContain(GREEN_FIVE);
  });

  test.each([
    [{}, true],
    [{ NO_COLOR: "1" }, false],
    [{ FORCE_COLOR: "0" }, false],
  ])("with %j, colour on a terminal is %s", async (env, coloured) => {
    const terminal = propagateOnTerminal(await useExample(), ["freddie", "-d"], { env });
    expect(await terminal.exited).toEqual({ code: 0, output: PLAN });
    expect(terminal.raw().includes("\x1b[")).toBe(coloured);
  });

  test.each(["freddie -d", "help", "graph --json"])("a closed pipe is no error for %s", async (line) => {
    const live = startPropagate(await useExample(), line.split(" "));
    live.child.stdout.destroy();
    expect(await live.exited).toMatchObject({ code: 0, stderr: "" });
  });

  test("a write that fails for another reason is an error", async () => {
    const sandbox = await useExample();
    // Standard output is a file that is open for reading only.
    const { code, stderr } = await sandbox.run("sh", ["-c", 'node "$0" freddie -d 1< .propagaterc', CLI]);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringMatching(/^Error: .*EBADF.*\n$/) });
  });
});

describe("the picker", () => {
  async function picker() {
    const sandbox = await useSandbox();
    sandbox.write(
      manifests({ "app-core": {}, core: {}, site: { version: undefined }, zebra: { name: "@z/\x1b[2Jx" } }),
    );
    const terminal = propagateOnTerminal(sandbox, ["--dry-run"]);
    await terminal.waitFor("(./zebra)");
    return terminal;
  }

  test.each([
    ["a name pasted with its Enter", "zebra", "./zebra"],
    ["the very name before one that contains it", "core", "./core"],
    ["what the arrow keys reach", KEYS.down, "./core"],
  ])("takes %s", async (_, keys, directory) => {
    const terminal = await picker();
    terminal.type(keys + KEYS.enter);
    const { code, output } = await terminal.exited;
    expect([code, output.match(/^'(.*?)'/m)?.[1]]).toEqual([0, directory]);
    expect(output).not.toContain("site");
    expect(terminal.raw()).not.toContain("\x1b[2Jx");
  });

  test.each([
    ["Ctrl-C", KEYS.ctrlC, 130, "Interrupted."],
    ["Ctrl-D", KEYS.ctrlD, 130, "Interrupted."],
    ["Esc", KEYS.escape, 130, "Interrupted."],
    ["no match", `nothing${KEYS.enter}`, 2, "Nothing matches"],
  ])("plans nothing after %s, and gives the cursor back", async (_, keys, code, message) => {
    const terminal = await picker();
    terminal.type(keys);
    expect(await terminal.exited).toEqual({ code, output: expect.stringContaining(message) });
    expect(terminal.text()).not.toContain('"version"');
    expect(terminal.raw().lastIndexOf("\x1b[?25h")).toBeGreaterThan(terminal.raw().lastIndexOf("\x1b[?25l"));
  });
});
