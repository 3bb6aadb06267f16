import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "vitest";
import { CLI, propagate } from "../../support/index.mjs";
import {
  CHAIN,
  expectExit,
  expectReleasedOnce,
  JOURNAL,
  ledger,
  POLL,
  useCheapFamily,
  usePublishedFamily,
} from "../../support/runs.mjs";

const PRELOAD = fileURLToPath(new URL("kill.cjs", import.meta.url));
const INSTALL = "cksum package.json > package-lock.json";
const RELEASES = ["core@1.0.1", "middle@1.0.1", "app@1.0.1"];

/** How many records follow the header when the chain is published to the ledger. */
export const RECORDS = 32;

function runToBeKilled(sandbox, env) {
  const command = sandbox.exists(JOURNAL) ? "resume" : "core";
  return sandbox.run("node", ["--require", PRELOAD, CLI, command, "--yes"], { env });
}

function expectFinished(sandbox) {
  expectReleasedOnce(sandbox, Object.keys(CHAIN));
  expect(sandbox.readJson("middle/package.json").dependencies).toEqual({ core: "^1.0.1" });
  expect(sandbox.readJson("app/package.json").dependencies).toEqual({ middle: "^1.0.1" });
}

/** A fresh family, one kill, and one resume to the end. The ledger would take a second publish without complaint. */
export async function killOnce(record) {
  const sandbox = await useCheapFamily(CHAIN, { commands: { install: INSTALL, poll: POLL } });
  const killed = await runToBeKilled(sandbox, { KILL_WHEN: "after", KILL_AT: String(record) });
  if (record > RECORDS) expectExit(killed, 0);
  else {
    expect(killed.signal, killed.output).toBe("SIGKILL");
    expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  }
  expectFinished(sandbox);
  expect(ledger(sandbox)).toEqual(RELEASES);
}

/** One run with real npm, killed at each record that is new and resumed from there. Returns those records. */
export async function killThroughout(registry, when) {
  const { sandbox, proxy } = await usePublishedFamily(registry, CHAIN, { git: true, commands: { install: INSTALL } });
  sandbox.write({ kills: "" }, sandbox.home);
  const env = { KILL_WHEN: when, KILL_LOG: join(sandbox.home, "kills") };
  let result;
  do result = await runToBeKilled(sandbox, env);
  while (result.signal === "SIGKILL");

  expectExit(result, 0);
  expectFinished(sandbox);
  expect(proxy.uploads().map(({ specifier }) => specifier)).toEqual(RELEASES);
  expect((await registry.manifest("app", "1.0.1")).dependencies).toEqual({ middle: "^1.0.1" });
  return ledger(sandbox, "kills");
}
