import { describe, expect, test } from "vitest";
import { KEYS, propagate, propagateOnTerminal } from "../support/index.mjs";
import {
  CHAIN,
  expectExit,
  failsIn,
  JOURNAL,
  ledger,
  mend,
  PAIR,
  useCheapFamily,
  versionOf,
} from "../support/runs.mjs";

const DIAMOND = {
  core: "1.0.0",
  left: { dependencies: { core: "^1.0.0" } },
  leaf: { dependencies: { left: "^1.0.0" } },
  top: { dependencies: { core: "^1.0.0", left: "^1.0.0" } },
};

const useFamily = (family, commands) => useCheapFamily(family, { git: false, commands });
const answering = (sandbox, answers, args = ["core"]) =>
  propagate(sandbox, args, { input: answers.replace(/ |$/g, "\n") });

describe("through a pipe", () => {
  test("each step that has something to do asks, and shows its command", async () => {
    const sandbox = await useFamily(PAIR, { poll: "true", install: "echo i", test: "echo t" });
    const result = await answering(sandbox, "y yes Y YES y y y y");
    expectExit(result, 0);
    const steps = ["save", "install", "test", "publish"];
    expect(result.stdout.match(/^\w+: \w+(?= \(.*\)\? \[y\]es \[n\]o \[a\]ll \[q\]uit)/gm)).toEqual(
      ["core", "app"].flatMap((name) => steps.map((step) => `${name}: ${step}`)),
    );
    expect(result.stdout).toContain("core: install (echo i)?");
  });

  test("all is yes from there on", async () => {
    const sandbox = await useFamily(CHAIN);
    expectExit(await answering(sandbox, "y all"), 0);
    expect(ledger(sandbox)).toEqual(["core@1.0.1", "middle@1.0.1", "app@1.0.1"]);
  });

  test.each([
    ["save", "y y n a", "1.0.0", "Left out: left, leaf"],
    ["publish", "y y y no a", "1.0.1", "Saved but not published: left@1.0.1\nLeft out: leaf"],
  ])("no at %s plans the rest again without the package", async (_, answers, version, summary) => {
    const sandbox = await useFamily(DIAMOND);
    const result = await answering(sandbox, answers);
    expectExit(result, 0);
    expect(result.stdout).toContain(summary);
    expect(ledger(sandbox)).toEqual(["core@1.0.1", "top@1.0.1"]);
    expect(sandbox.readJson("top/package.json").dependencies).toEqual({ core: "^1.0.1", left: "^1.0.0" });
    expect([versionOf(sandbox, "left"), versionOf(sandbox, "leaf")]).toEqual([version, "1.0.0"]);
  });

  test("no at the publish of a workspace member keeps back a sibling that is saved with its version", async () => {
    const sandbox = await useFamily({ kit: { members: PAIR } });
    const result = await answering(sandbox, "y y n");
    expectExit(result, 0);
    expect(result.stdout).toContain("app will not be published: it would need the new version of core.");
    expect(ledger(sandbox)).toEqual([]);
  });

  test("no at the origin's save leaves nothing behind", async () => {
    const sandbox = await useFamily(PAIR);
    const before = sandbox.snapshot();
    expectExit(await answering(sandbox, "n"), 0);
    expect(sandbox.snapshot()).toEqual(before);
  });

  const FAILING = { install: "false", build: "false", test: "false", git: "false" };

  test("no at install, build, test or git goes on, and the third in a row asks whether to stop", async () => {
    const sandbox = await useFamily({ core: "1.0.0" }, FAILING);
    const result = await answering(sandbox, "y n n n n n y");
    expectExit(result, 0);
    expect(result.stdout).toMatch(/test declined\n.*Stop here\?.*\ncore: git/);
    expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
  });

  test("a run that is stopped after three noes resumes with the next step", async () => {
    const sandbox = await useFamily({ core: "1.0.0" }, FAILING);
    expectExit(await answering(sandbox, "y n n n y"), 1);
    expectExit(await answering(sandbox, "n y", ["resume"]), 0);
    expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
  });

  test.each([
    ["quit", "y y q", 1, "Stopped, as you asked."],
    ["input that ends early", "y y", 1, "The input ended before a question was answered.\nGive one answer a line"],
    ["a line that is no answer", "y y maybe y", 2, '"maybe" is not one of yes, no, all, quit.'],
  ])("%s stops a run that can be resumed", async (_, answers, code, message) => {
    const sandbox = await useFamily(PAIR);
    const result = await answering(sandbox, answers);
    expectExit(result, code);
    expect(result.stderr).toContain(message);
    expect(result.stdout).toContain("Published: core@1.0.1\nNot reached: app");
    expectExit(await answering(sandbox, "y y", ["resume"]), 0);
    expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
  });

  test("a run that stops before its first write leaves nothing to resume", async () => {
    const sandbox = await useFamily(PAIR);
    const result = await propagate(sandbox, ["core"]);
    expectExit(result, 1);
    expect(result.stderr).toContain("Nothing was changed.");
    expect(sandbox.exists(".propagate")).toBe(false);
  });
});

describe("on a terminal", () => {
  async function converse(sandbox, exchanges) {
    const run = propagateOnTerminal(sandbox, ["core"]);
    for (const [prompt, keys] of exchanges) {
      await run.waitFor(prompt);
      run.type(typeof keys === "function" ? keys() : keys);
    }
    return run.exited;
  }
  const line = (text) => text + KEYS.enter;

  test("a habitual Enter after y answers nothing, and Ctrl-C at a prompt stops a run that can be resumed", async () => {
    const sandbox = await useFamily(PAIR);
    const result = await converse(sandbox, [
      ["core: save", line("y")],
      ["core: publish", KEYS.enter],
      ["core: publish", KEYS.ctrlC],
    ]);
    expectExit(result, 130);
    expect(result.output).toContain("Saved but not published: core@1.0.1");
    expect(ledger(sandbox)).toEqual([]);
    expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
    expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
  });

  test("a publish command can ask a question of its own on standard error", async () => {
    const publish = 'printf "Code for %s: " "$PROPAGATE_NAME" >&2; read code; echo "$code" >> "$HOME/ledger"';
    const sandbox = await useFamily(PAIR, { publish });
    const result = await converse(sandbox, [
      ["core: save", line("a")],
      ["Code for core: ", line("one")],
      ["Code for app: ", line("two")],
    ]);
    expectExit(result, 0);
    expect(ledger(sandbox)).toEqual(["one", "two"]);
  });

  test("Ctrl-D at a prompt is the end of the input", async () => {
    const result = await converse(await useFamily(PAIR), [["core: save", KEYS.ctrlD]]);
    expectExit(result, 1);
    expect(result.output).toContain("The input ended");
  });

  test.each([
    ["r", 0, ["core@1.0.1", "middle@1.0.1", "app@1.0.1"]],
    ["l", 0, ["core@1.0.1"]],
    ["q", 1, ["core@1.0.1"]],
  ])("a failed step offers retry, leave out and quit: %s", async (choice, code, published) => {
    const sandbox = await useFamily(CHAIN, { build: failsIn("middle") });
    const result = await converse(sandbox, [
      ["core: save", line("a")],
      ["What now? [r]etry [l]eave out [q]uit", () => mend(sandbox) ?? line(choice)],
    ]);
    expectExit(result, code);
    expect(ledger(sandbox)).toEqual(published);
    expect(sandbox.exists(JOURNAL)).toBe(code !== 0);
  });
});
