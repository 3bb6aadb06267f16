// Kills a run at the records of its journal. Its family is CHAIN, or PAIR where a package in between adds nothing.
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { CLI, propagate } from "./index.mjs";
import { CHAIN, expectExit, expectReleasedOnce, JOURNAL, ledger, POLL, useCheapFamily } from "./runs.mjs";

const PRELOAD = fileURLToPath(new URL("kill.cjs", import.meta.url));

export const releasesOf = (family) => Object.keys(family).map((name) => `${name}@1.0.1`);

/** A lockfile, and an install that changes it at no cost. */
export const CHEAP_INSTALL = { tree: { "package-lock.json": "" }, command: "cksum package.json > package-lock.json" };

/** The ledger would take a second publish without complaint. */
export function useLedgerFamily(family) {
  return useCheapFamily(family, { tree: CHEAP_INSTALL.tree, commands: { install: CHEAP_INSTALL.command, poll: POLL } });
}

/** One kill, and one resume to the end. False when the run had no such record, and ended by itself. */
export async function killOnce(sandbox, record) {
  const killed = await runToBeKilled(sandbox, { KILL_WHEN: "after", KILL_AT: String(record) });
  expectExit(killed.signal === "SIGKILL" ? await propagate(sandbox, ["resume", "--yes"]) : killed, 0);
  expectFinished(sandbox);
  return killed.signal === "SIGKILL";
}

/** One run, killed at each record that is new and resumed from there. Returns those records. */
export async function killThroughout(sandbox, when, { afterKill = () => {}, expectEnd = expectFinished, flags } = {}) {
  sandbox.write({ kills: "" }, sandbox.home);
  const env = { KILL_WHEN: when, KILL_LOG: join(sandbox.home, "kills") };
  let result = await runToBeKilled(sandbox, env, flags);
  for (; result.signal === "SIGKILL"; result = await runToBeKilled(sandbox, env, flags)) await afterKill();
  expectExit(result, 0);
  expectEnd(sandbox);
  return ledger(sandbox, "kills");
}

function runToBeKilled(sandbox, env, flags = ["--yes"]) {
  const command = sandbox.exists(JOURNAL) ? "resume" : "core";
  return sandbox.run("node", ["--require", PRELOAD, CLI, command, ...flags], { env });
}

function expectFinished(sandbox) {
  const names = Object.keys(CHAIN).filter((name) => sandbox.exists(name));
  expectReleasedOnce(sandbox, names);
  for (const [at, name] of names.slice(1).entries())
    expect(sandbox.readJson(`${name}/package.json`).dependencies).toEqual({ [names[at]]: "^1.0.1" });
}
