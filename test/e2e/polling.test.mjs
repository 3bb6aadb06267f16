import { expect, test } from "vitest";
import { propagate, startPropagate, useRegistry } from "../support/index.mjs";
import {
  configure,
  expectExit,
  ledger,
  PAIR,
  placeholder,
  useCheapFamily,
  usePublishedFamily,
} from "../support/runs.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes", "--no-checks"];

test("a dependent waits for an upload that is accepted but hidden, through replies of 500 and 429", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, PAIR, { manager: "bun" });
  proxy.hide({ match: "core" });
  const run = startPropagate(sandbox, RELEASE);
  await run.waitFor(/waiting for core@1.0.1, \d+s so far/);
  proxy.fail(500, { match: "core" });
  proxy.fail(429, { match: "core" });
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
  await proxy.reveal();

  expectExit(await run.exited, 0);
  expect(proxy.requests.map(({ status }) => status)).toEqual(expect.arrayContaining([500, 429]));
  expect(proxy.uploads().map(({ specifier }) => specifier)).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test("a wait that times out is resumed without another upload", async () => {
  const { sandbox, proxy } = await usePublishedFamily(registry, PAIR, { manager: "bun", config: { pollTimeout: 1 } });
  proxy.hide({ match: "core" });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.stderr).toMatch(/core@1.0.1 is still not available.*pollTimeout.*propagate resume/s);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);

  await proxy.reveal();
  configure(sandbox, { pollTimeout: 600 });
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  expect(proxy.uploads().map(({ specifier }) => specifier)).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test("a custom poll command runs for each needed version until it succeeds", async () => {
  const specifier = placeholder("specifier");
  const poll = `echo ${specifier} >> "$HOME/polls"; [ $(grep -c ${specifier} "$HOME/polls") = 2 ]`;
  const family = { a: "1.0.0", b: "1.0.0", app: { dependencies: { a: "^1.0.0", b: "^1.0.0" } } };
  const sandbox = await useCheapFamily(family, { git: false, commands: { poll } });
  expectExit(await propagate(sandbox, ["a", "b", "--yes"]), 0);
  expect(ledger(sandbox, "polls")).toEqual(["a@1.0.1", "a@1.0.1", "b@1.0.1", "b@1.0.1"]);
});
