import { expect, test } from "vitest";
import { commit, createRepository, propagate, propagateOnTerminal, repositoryState, TOKEN } from "../support/index.mjs";
import { expectExit, failsIn, ledger, PAIR, placeholder, useCheapFamily } from "../support/runs.mjs";

const NAME = placeholder("name");
const ESCAPE = "\x1b]0;title\x07\x1b[41m";
const NAMES = [
  "a b; touch made",
  "$(touch made)`touch made`",
  'it\'s "so" \\ * $& $HOME',
  "../../up",
  "-n",
  `x${ESCAPE}`,
];

test.each(NAMES)(
  "the name %j stays text in a command, however it is quoted there, and in a log's name",
  async (name) => {
    const build = `printf '%s\\n' ${NAME} "${NAME}" '${NAME}' "$(printf %s ${NAME})" "$(printf %s "${NAME}")" > "$HOME/seen"`;
    const sandbox = await useCheapFamily({ core: { name } }, { git: false, commands: { build } });
    const result = await propagate(sandbox, ["./core", "--yes"]);
    expectExit(result, 0);
    expect(ledger(sandbox, "seen")).toEqual(Array(5).fill(name));
    expect(sandbox.exists("core/made")).toBe(false);
    expect(result.output).not.toContain("\x1b");
    expect(Object.keys(sandbox.snapshot(".propagate/logs"))).toEqual([
      expect.stringMatching(/^0-[\w.-]+-build\.log$/),
      expect.stringMatching(/^0-[\w.-]+-publish\.log$/),
    ]);
  },
);

test.each([
  ["a; touch made", `sh -c "echo ${NAME}"`],
  ["--version", `git log ${NAME}`],
])("the name %j is refused where %s would read it as more than text", async (name, build) => {
  const sandbox = await useCheapFamily({ core: { name } }, { git: false, commands: { build } });
  const result = await propagate(sandbox, ["./core", "--yes"]);
  expectExit(result, 1);
  expect(result.stderr).toContain("it would be read as more than text");
  expect(sandbox.exists("core/made")).toBe(false);
});

test("a name with a NUL is refused before any write", async () => {
  const sandbox = await useCheapFamily({ core: { name: "a\0b" } });
  const result = await propagate(sandbox, ["./core", "--yes"]);
  expectExit(result, 1);
  expect(result.stderr).toContain('./core/package.json: "name"');
  expect(sandbox.exists(".propagate")).toBe(false);
});

test("odd paths reach git as they are written", async () => {
  const family = {
    "--all": { name: "core" },
    "[ab]* $(x)": { name: "app", dependencies: { core: "^1.0.0" } },
    a: "1.0.0",
  };
  const sandbox = await useCheapFamily(family, { git: false, commands: { git: undefined } });
  createRepository(sandbox, ".");
  sandbox.write({ "--all/:(top)é\n-f": "", "a/index.js": "mine" });
  sandbox.git(".", "add", "./--all");
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  expect(sandbox.git(".", "status", "--porcelain")).toBe(" M a/index.js");
  expect(repositoryState(sandbox, ".").remoteTags).toEqual(["app@1.0.1", "core@1.0.1"]);
});

test("a name that cannot be in a tag is refused before any write", async () => {
  const sandbox = await useCheapFamily(
    { core: { name: "-d" }, b: "1.0.0" },
    { git: false, commands: { git: undefined } },
  );
  createRepository(sandbox, ".");
  expect((await propagate(sandbox, ["./core", "--yes"])).stderr).toContain("git does not allow a tag named -d@1.0.1");
  expect(repositoryState(sandbox, ".").clean).toBe(true);
});

test("no name, path, commit subject or output sends an escape to the terminal", async () => {
  const directory = `app${ESCAPE}`;
  const family = { core: "1.0.0", [directory]: { name: `app${ESCAPE}`, ...PAIR.app } };
  const sandbox = await useCheapFamily(family, { commands: { build: 'pwd; [ "$PROPAGATE_NAME" = core ]' } });
  commit(sandbox, directory, `Subject${ESCAPE}`, { file: "" });
  sandbox.write({ [`file${ESCAPE}`]: "" }, directory);
  const run = propagateOnTerminal(sandbox, ["core", "--yes", "--allow-dirty"]);
  expectExit(await run.exited, 1);
  expect(run.text()).toContain("Subject\\u001b]0;title");
  for (const part of ["\x1b]", "\x07", "\x1b[41m"]) expect(run.raw()).not.toContain(part);
});

test.each([[[]], [["--json"]]])("no secret reaches the screen, a log or the journal (flags: %j)", async (flags) => {
  const env = { NPM_TOKEN: "hush-environment", SIGNING_SECRET: "hush-first-line\nhush-second-line" };
  const leaks = 'env; cat "$HOME/.npmrc"; echo "$SIGNING_SECRET $PROPAGATE_OTP" http://me:hush-url@127.0.0.1/';
  const publish = `NODE_AUTH_TOKEN=hush-inline true --token hush-flag; ${leaks}; ${failsIn("app")}`;
  const sandbox = await useCheapFamily(PAIR, { git: false, commands: { publish } });
  const result = await propagate(sandbox, ["core", "--otp", "hush-otp", ...flags], { env, input: "y\ny\na\n" });
  expectExit(result, 1);
  for (const text of [result.output, JSON.stringify(sandbox.snapshot(".propagate"))]) {
    expect(text).toContain("[hidden]");
    expect(text).not.toMatch(new RegExp(`hush|${TOKEN}`));
  }
});
