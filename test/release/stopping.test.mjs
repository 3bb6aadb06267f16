import { expect, onTestFinished, test } from "vitest";
import { KEYS, propagate, propagateOnTerminal, startPropagate } from "../support/index.mjs";
import {
  CHAIN,
  configure,
  expectExit,
  failsIn,
  isRunning,
  JOURNAL,
  ledger,
  mend,
  PAIR,
  POLL,
  PUBLISH,
  useCheapFamily,
} from "../support/runs.mjs";

const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
/** A grandchild that minds neither Ctrl-C, nor a polite request, nor the loss of its terminal. */
const STUBBORN = `sh -c 'trap "" INT TERM HUP; echo "grandchild $$." >&2; echo $$ > "$HOME/pid"; exec sleep 600' & wait`;

const useFamily = (family, commands) => useCheapFamily(family, { git: false, commands });

async function grandchildIn(sandbox) {
  await expect.poll(() => ledger(sandbox, "pid"), { timeout: 120_000 }).toHaveLength(1);
  const pid = Number(ledger(sandbox, "pid")[0]);
  onTestFinished(() => isRunning(pid) && process.kill(pid, "SIGKILL"));
  return pid;
}

test("a failed command names its package, step and log, and keeps the dependents back", async () => {
  const sandbox = await useFamily(CHAIN, { build: failsIn("middle") });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stderr).toMatch(/middle: build failed: .* exited with code 3\..*propagate resume.*propagate abort/s);
  expect(sandbox.read(/^Log: (.*)$/m.exec(result.stderr)[1])).toMatch(/^it broke$/m);
  expect(result.stdout).toContain("Published: core@1.0.1\nSaved but not published: middle@1.0.1\nNot reached: app");
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});

test("after a failure nothing new starts, and running steps finish", async () => {
  const slow = 'touch "$HOME/began"; until [ -e "$HOME/go" ]; do sleep 0.05; done; echo finished';
  const failing = 'until [ -e "$HOME/began" ]; do sleep 0.05; done; exit 1';
  const build = `if [ "$PROPAGATE_NAME" = slow ]; then ${slow}; else ${failing}; fi`;
  const sandbox = await useFamily({ core: "1.0.0", slow: "1.0.0" }, { build });
  const run = startPropagate(sandbox, [...RELEASE, "slow"]);
  await run.waitFor("[core] build failed");
  sandbox.write({ go: "" }, sandbox.home);
  expect((await run.exited).stdout).toContain("[slow] finished");
  expect(ledger(sandbox)).toEqual([]);
});

test("resume uses the commands as they are now configured, and repeats no finished step", async () => {
  const install = 'echo "$PROPAGATE_NAME" >> "$HOME/installs"';
  const sandbox = await useFamily(PAIR, { install, build: failsIn("app") });
  expectExit(await propagate(sandbox, RELEASE), 1);
  configure(sandbox, { shellCommands: { install, git: "", publish: PUBLISH } });
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(ledger(sandbox, "installs")).toEqual(["core", "app"]);
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test("resume asks the poll command about a custom publish that failed late", async () => {
  const sandbox = await useFamily(PAIR, { poll: POLL, publish: `${PUBLISH}; ${failsIn("core")}` });
  expectExit(await propagate(sandbox, RELEASE), 1);
  expect((await propagate(sandbox, RESUME)).stdout).toContain("The poll finds core@1.0.1");
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test("resume offers to repeat a custom publish that the poll command does not find", async () => {
  const sandbox = await useFamily(PAIR, { poll: POLL, publish: `${failsIn("core")}; ${PUBLISH}` });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  expect((await propagate(sandbox, ["resume"], { input: "a\n" })).stdout).toContain("core: publish again");
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test.each(["SIGINT", "SIGTERM"])("%s ends grandchildren before the run does", async (signal) => {
  const sandbox = await useFamily(PAIR, { build: STUBBORN });
  const run = startPropagate(sandbox, RELEASE);
  const pid = await grandchildIn(sandbox);
  run.kill(signal);
  expectExit(await run.exited, 130);
  expect(isRunning(pid)).toBe(false);
  expect(sandbox.exists(JOURNAL)).toBe(true);
});

// A git or publish command on a terminal has no process group, and only Linux can then list its descendants.
const STEPS = process.platform === "linux" ? ["build", "git", "publish"] : ["build"];

test.each(STEPS)("Ctrl-C on a terminal ends the grandchildren of %s", async (step) => {
  const sandbox = await useFamily(PAIR, { [step]: STUBBORN });
  const run = propagateOnTerminal(sandbox, RELEASE);
  const pid = await grandchildIn(sandbox);
  run.type(KEYS.ctrlC);
  expectExit(await run.exited, 130);
  expect(isRunning(pid)).toBe(false);
});

test("SIGKILL leaves no grandchild", async () => {
  const sandbox = await useFamily(PAIR, { build: STUBBORN });
  const run = startPropagate(sandbox, RELEASE);
  const pid = await grandchildIn(sandbox);
  run.kill("SIGKILL");
  await expect.poll(() => isRunning(pid), { timeout: 60_000 }).toBe(false);
});

test("a root has one run at a time, and a dead run's lock does not block", async () => {
  const sandbox = await useFamily(PAIR);
  const run = startPropagate(sandbox, ["core"]);
  run.type("y\n");
  await run.waitFor("core: publish");
  for (const args of [RELEASE, RESUME, ["abort"]]) {
    const result = await propagate(sandbox, args);
    expectExit(result, 1);
    expect(result.stderr).toContain(`Another run (process ${run.pid})`);
  }
  run.kill("SIGKILL");
  await run.exited;

  expect((await propagate(sandbox, RELEASE)).stderr).toMatch(/is unfinished.*propagate resume.*propagate abort/s);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect((await propagate(sandbox, RESUME)).stderr).toContain("There is no unfinished run");
});

test.runIf(process.platform === "linux")("a lock does not block for a new process that has its id", async () => {
  const sandbox = await useFamily(PAIR);
  const run = startPropagate(sandbox, ["core"]);
  await run.waitFor("core: save");
  run.kill("SIGKILL");
  await run.exited;
  const [claim] = Object.keys(sandbox.snapshot(".propagate/locks"));
  sandbox.write({ [claim.replace(/^\d+/, process.pid)]: "" }, ".propagate/locks");
  expectExit(await propagate(sandbox, RELEASE), 0);
});
