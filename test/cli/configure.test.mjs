import { describe, expect, test } from "vitest";
import { KEYS, propagate, propagateOnTerminal, useSandbox } from "../support/index.mjs";
import { jsonOf, manifests, outputOf, planned, useExample } from "./helpers.mjs";

const configured = (config = {}, tree = {}) => useExample({ ".propagaterc": config, ...tree });
const configOf = (sandbox) => sandbox.readJson(".propagaterc");

describe("initialise", () => {
  test.each(["initialise", "initialize", "init"])("%s creates the file and says what it found", async (command) => {
    const sandbox = await useSandbox();
    sandbox.write(manifests({ a: {}, "x/y/b": { name: "b" }, "x/y/z/deep": {} }));
    expect(await outputOf(sandbox, [command, "-C", "root"], { cwd: ".." })).toContain("Found 2 packages: a, b.");
    expect(configOf(sandbox)).toEqual({ version: "2.0", depth: 3 });
  });

  test.each([
    ["build-first", KEYS.enter],
    ["stepwise", `step${KEYS.enter}`],
  ])("on a terminal it asks for the strategy, with build-first recommended and first: %s", async (strategy, keys) => {
    const sandbox = await useSandbox();
    const terminal = propagateOnTerminal(sandbox, ["initialise"]);
    await terminal.waitFor(
      /How should a release go\?.*\n.*build-first .*\(recommended\).*\n.*together .*\n.*stepwise /,
    );
    terminal.type(keys);
    expect((await terminal.exited).code).toBe(0);
    expect(configOf(sandbox).strategy).toBe(strategy);
  });

  test("it recommends staged where the packages go to npm's default registry, which it does not contact", async () => {
    const sandbox = await useSandbox();
    sandbox.write(manifests({ a: {} }));
    sandbox.write({ ".npmrc": "", "global.npmrc": "" }, sandbox.home);
    const terminal = propagateOnTerminal(sandbox, ["initialise"]);
    await terminal.waitFor(/How should a release go\?.*\n.*staged .*\(recommended\).*\n.*build-first [^(]*\n/);
    terminal.type(KEYS.enter);
    expect((await terminal.exited).code).toBe(0);
    expect(configOf(sandbox).strategy).toBe("staged");
  });

  test("Ctrl-C at that question leaves no file", async () => {
    const sandbox = await useSandbox();
    const terminal = propagateOnTerminal(sandbox, ["initialise"]);
    await terminal.waitFor("stepwise");
    terminal.type(KEYS.ctrlC);
    expect([(await terminal.exited).code, sandbox.exists(".propagaterc")]).toEqual([130, false]);
  });

  test.each([
    ["--yes", undefined],
    ["--strategy=together", "together"],
  ])("on a terminal it does not ask with %s", async (flag, strategy) => {
    const sandbox = await useSandbox();
    expect((await propagateOnTerminal(sandbox, ["initialise", flag]).exited).code).toBe(0);
    expect(configOf(sandbox).strategy).toBe(strategy);
  });

  test.each([
    [[], undefined],
    [["--strategy", "together"], "together"],
  ])("on a pipe it does not ask, and writes a strategy only with the flag: %j", async (flags, strategy) => {
    const sandbox = await useSandbox();
    expect(await outputOf(sandbox, ["initialise", ...flags], { input: "1\n" })).not.toContain("?");
    expect(configOf(sandbox).strategy).toBe(strategy);
  });

  test("it refuses an unknown strategy, and leaves an existing file as it is", async () => {
    const sandbox = await useSandbox();
    const unknown = await propagate(sandbox, ["initialise", "--strategy", "fastest"]);
    expect([unknown.code, sandbox.exists(".propagaterc")]).toEqual([2, false]);
    expect(unknown.stderr).toContain("build-first");

    sandbox.write({ ".propagaterc": { depth: 1 } });
    expect((await propagate(sandbox, ["initialise", "--strategy", "together"])).code).toBe(1);
    expect(configOf(sandbox)).toEqual({ depth: 1 });
  });

  test("inside a package, it says where the file belongs and which one it hides", async () => {
    const sandbox = await useExample();
    const { stdout, stderr } = await propagate(sandbox, ["init"], { cwd: "erica" });
    expect(stdout).toContain(`move the file up to ${sandbox.root}`);
    expect(stderr).toContain(`hides ${sandbox.path(".propagaterc")}`);
  });

  test("beside a broken manifest, it says that the file was created all the same", async () => {
    const sandbox = await useSandbox();
    sandbox.write({ "a/package.json": "{" });
    const { code, stderr } = await propagate(sandbox, ["init"]);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/Created .*a\/package\.json:1:2.*"exclude"/s)]);
    expect(sandbox.exists(".propagaterc")).toBe(true);
  });
});

describe("directories", () => {
  test("one is stored once, relative to the root, and scanned until it is removed", async () => {
    const sandbox = await configured({}, manifests({ "../sites/shop": { dependencies: { chuck: "^1.7.12" } } }));
    await outputOf(sandbox, ["add-directory", "../../sites/"], { cwd: "erica" });
    expect(await jsonOf(sandbox, ["add-directory", "../sites"])).toMatchObject({ changed: false });
    expect(await outputOf(sandbox, ["list-directories"])).toBe(".\n../sites\n");
    expect(await planned(sandbox, ["chuck"])).toContain("../sites/shop@1.0.1");
    await outputOf(sandbox, ["remove-directory", "../../sites"], { cwd: "erica" });
    expect(configOf(sandbox)).toEqual({ directories: [] });
  });

  test("they are asked for from a pipe, and a broken manifest is not in the way", async () => {
    const sandbox = await configured({ directories: ["gone"] }, { "dylan/package.json": "{" });
    await outputOf(sandbox, ["add-directory"], { input: "../clients/*\n" });
    expect(await outputOf(sandbox, ["remove-directory"], { input: "1\n" })).toContain("1. gone\n2. ../clients/*\n");
    expect(configOf(sandbox)).toEqual({ directories: ["../clients/*"] });
  });
});

describe("ignored dependencies", () => {
  test("adding and removing one leaves the file as it was", async () => {
    const text =
      '\uFEFF// Ours\r\n{\r\n\t"version": "1.3",\r\n\t"ignoredDependencies": [\r\n\t\t"gone" // Old\r\n\t]\r\n}';
    const sandbox = await configured(text);
    await outputOf(sandbox, ["add-ignored-dependency", "."], { cwd: "erica" });
    expect(await jsonOf(sandbox, ["add-ignored-dependency", "./erica"])).toMatchObject({ changed: false });
    expect(await outputOf(sandbox, ["list-ignored-dependencies"])).toBe("gone\nerica\n");
    expect(await planned(sandbox, ["freddie"])).toEqual(["./freddie@1.0.5", "./chuck@1.7.13"]);
    await outputOf(sandbox, ["remove-ignored-dependency", "."], { cwd: "erica" });
    expect(sandbox.read(".propagaterc")).toBe(text);
  });

  test("one that is not checked out can be removed", async () => {
    const sandbox = await configured({ ignoredDependencies: ["gone", "chuck"] });
    await outputOf(sandbox, ["remove-ignored-dependency", "gone"]);
    expect(configOf(sandbox).ignoredDependencies).toEqual(["chuck"]);
  });

  test("with --json, the question goes to stderr", async () => {
    const sandbox = await configured();
    expect(await jsonOf(sandbox, ["add-ignored-dependency"], { input: "1" })).toMatchObject({ changed: true });
    expect(configOf(sandbox).ignoredDependencies).toEqual(["./alice"]);
  });
});

describe("forced relations", () => {
  const relation = { dependency: "bernard", dependent: "chuck" };

  test("one changes the order, refuses its reverse, and can be removed", async () => {
    const sandbox = await configured();
    await outputOf(sandbox, ["add-forced-dependency-relation"], { input: "bernard\r\nchuck\r\n" });
    expect(await jsonOf(sandbox, ["list-forced-dependency-relations"])).toEqual([relation]);
    expect((await planned(sandbox, ["freddie"])).join()).toMatch(/bernard.*chuck/);
    expect((await propagate(sandbox, ["add-forced-dependency-relation", "chuck", "bernard"])).code).toBe(1);
    await outputOf(sandbox, ["remove-forced-dependency-relation", "./bernard", "chuck"]);
    expect(await outputOf(sandbox, ["list-forced-dependency-relations"])).toBe("No relation is forced.\n");
  });

  test("on a terminal, both ends and the one to remove are picked from a list", async () => {
    const sandbox = await configured();
    const adding = propagateOnTerminal(sandbox, ["add-forced-dependency-relation"]);
    await adding.waitFor("goes first");
    adding.type(`bern${KEYS.enter}`);
    await adding.waitFor("waits for it");
    adding.type(`chu${KEYS.enter}`);
    expect((await adding.exited).code).toBe(0);
    expect(configOf(sandbox).forcedDependencyRelations).toEqual([relation]);

    const removing = propagateOnTerminal(sandbox, ["remove-forced-dependency-relation", "bernard"]);
    await removing.waitFor("bernard before chuck");
    removing.type(KEYS.enter);
    expect((await removing.exited).code).toBe(0);
    expect(configOf(sandbox).forcedDependencyRelations).toEqual([]);
  });
});

describe("set-shell-commands", () => {
  const shellCommands = { install: "old", build: "old", git: "old" };

  test("flags set a step, turn it off or restore it, and leave the others", async () => {
    const sandbox = await configured({ shellCommands });
    const flags = ["--poll", "", "--build", "default", "--test", 'say "hi" -d', "--publish=off"];
    const expected = { install: "old", git: "old", poll: "", test: 'say "hi" -d', publish: "" };
    expect(await jsonOf(sandbox, ["set-shell-commands", ...flags])).toEqual(expected);
    expect(configOf(sandbox)).toEqual({ shellCommands: expected });
  });

  test("it restores a step that an old format spells differently", async () => {
    const sandbox = await configured({ version: "0.3", terminalCommands: shellCommands });
    const set = await jsonOf(sandbox, ["set-shell-commands", "--git", "default", "--build", "new"]);
    expect(set).toEqual({ install: "old", build: "new" });
  });

  test("it asks for each step, and an empty line keeps what is there", async () => {
    const sandbox = await configured({ shellCommands });
    await outputOf(sandbox, ["set-shell-commands"], { input: "off\n\nmake\n\ndefault\n\n" });
    expect(configOf(sandbox).shellCommands).toEqual({ poll: "", install: "old", build: "make" });
  });

  test("input that ends early, or Ctrl-C, changes nothing", async () => {
    const sandbox = await configured({ shellCommands });
    const { code, stderr } = await propagate(sandbox, ["set-shell-commands"], { input: "a\nb\n" });
    expect([code, stderr]).toEqual([1, expect.stringContaining("The input ended")]);

    const terminal = propagateOnTerminal(sandbox, ["set-shell-commands"]);
    await terminal.waitFor("poll [default]:");
    terminal.type(`wait${KEYS.enter}`);
    await terminal.waitFor("install [old]:");
    terminal.type(KEYS.ctrlC);
    expect((await terminal.exited).code).toBe(130);
    expect(configOf(sandbox)).toEqual({ shellCommands });
  });
});
