import { expect, test } from "vitest";
import { refsOf, useWholeFamily } from "../../support/building-first.mjs";
import { KEYS, propagate, propagateOnTerminal, startPropagate, useRegistry } from "../../support/index.mjs";
import { CHAIN, expectExit, expectReleasedOnce, ledger, PAIR } from "../../support/runs.mjs";
import { requireSecondFactor } from "../../support/second-factor.mjs";
import { useStagedFamily, WITH_PASSKEY } from "../../support/staged.mjs";
import { mockStaging } from "../../support/staging.mjs";

const registry = useRegistry();
const NAMES = Object.keys(CHAIN);
const ADDRESS = /http:\S+\/auth\/cli\/[\w-]{36}/;

/** A browser that confirms whatever it is to open, and notes that. */
function withBrowser(sandbox) {
  const script = `#!/bin/sh\necho "$1" >> "$HOME/opened"\nexec node -e 'fetch(process.argv[1])' "$1"\n`;
  sandbox.write({ browser: script }, sandbox.home);
  return { env: { BROWSER: `${sandbox.home}/browser` } };
}

test.each([
  ["stepwise", false, 1],
  ["build-first", true, 3],
  ["together", false, 1],
  ["staged", false, 1],
])(
  "%s finishes with a passkey on a terminal (a token serves once: %s) after %i touches",
  async (strategy, servesOnce, touches) => {
    const { sandbox, factor } = await useStagedFamily(registry, CHAIN, {
      config: { strategy },
      factor: { servesOnce, touchesItself: false },
    });
    const run = propagateOnTerminal(sandbox, ["core", "--yes"], withBrowser(sandbox));
    const shown = [];
    while (shown.length < touches) {
      shown.push((await run.waitFor(ADDRESS))[0]);
      await run.waitFor("Enter opens it in your browser");
      run.type(KEYS.enter);
    }

    const result = await run.exited;
    expectExit(result, 0);
    expect([ledger(sandbox, "opened"), factor.touches, factor.mostOpen]).toEqual([shown, touches, 1]);
    for (const name of NAMES) expect(await registry.tags(name)).toEqual({ latest: "1.0.1" });
    expectReleasedOnce(sandbox, NAMES);
    const written = result.output + JSON.stringify(sandbox.snapshot(".propagate"));
    for (const token of factor.tokens) expect(written).not.toContain(token);
    expect(factor.websiteRequests.filter(({ authorization }) => authorization)).toEqual([]);
  },
);

test("Ctrl-C ends the wait for a browser, and the run can be resumed with a confirmation from elsewhere", async () => {
  const { sandbox, proxy } = await useWholeFamily(registry, { core: "1.0.0" });
  const factor = requireSecondFactor(proxy);
  const first = propagateOnTerminal(sandbox, ["core", "--yes"]);
  await first.waitFor("Enter opens it");
  first.type(KEYS.ctrlC);
  expectExit(await first.exited, 130);

  const second = propagateOnTerminal(sandbox, ["resume", "--yes"]);
  factor.touch((await second.waitFor(ADDRESS))[0]);
  expectExit(await second.exited, 0);
  expect(proxy.accepted()).toEqual(["core@1.0.1"]);
});

test("under staged, the passkey is asked for before anything is pushed", async () => {
  const { sandbox, hasRemoteTag } = await useStagedFamily(registry, PAIR, { factor: { touchesItself: false } });
  const refs = refsOf(sandbox, ["core", "app"]);
  const run = propagateOnTerminal(sandbox, ["core", "--yes"]);
  await run.waitFor("To approve core@1.0.1, confirm");
  await run.waitFor("Enter opens it");
  expect(hasRemoteTag("core")).toBe(false);
  run.type(KEYS.ctrlC);
  expectExit(await run.exited, 130);

  const abort = startPropagate(sandbox, ["abort", ...WITH_PASSKEY]);
  await fetch((await abort.waitFor(ADDRESS))[0]);
  expectExit(await abort.exited, 0);
  expect(refsOf(sandbox, ["core", "app"])).toEqual(refs);
});

test("Bun, without a terminal: the run stops, unless --auth-type web has the address printed", async () => {
  const { sandbox, proxy } = await useWholeFamily(registry, { core: "1.0.0" });
  const factor = requireSecondFactor(proxy);
  const stopped = await propagate(sandbox, ["core", "--yes"]);
  expectExit(stopped, 1);
  expect(stopped.stderr).toContain("--auth-type web");

  const run = startPropagate(sandbox, ["resume", ...WITH_PASSKEY]);
  const [address] = await run.waitFor(ADDRESS);
  factor.touch(address);
  const result = await run.exited;
  expectExit(result, 0);
  expect([result.stderr.includes(address), result.stdout.includes(address)]).toEqual([true, false]);
});

test.each([
  [["--otp", "246810"], {}],
  [[], { NPM_CONFIG_OTP: "246810" }],
])("a code from %j or %j is kept for the approvals", async (flags, env) => {
  const { sandbox, proxy } = await useStagedFamily(registry, PAIR, {
    factor: { code: "246810" },
    ...(env.NPM_CONFIG_OTP && { manager: "npm", lockfile: false }),
  });
  expectExit(await propagate(sandbox, ["core", "--yes", ...flags], { env }), 0);
  expect(proxy.requests.filter(({ headers }) => headers["npm-otp"]).map(({ kind }) => kind)).toEqual([
    "approve",
    "approve",
  ]);
});

test.each([
  ["answers 404", ({ path }) => path.includes("/dist-tags") && [404, {}]],
  [
    "refuses latest with 400",
    ({ method, path }) => method === "PUT" && path.endsWith("/dist-tags/latest") && [400, {}],
  ],
])("together, where the route for dist-tags %s, goes as under build-first and asks once", async (_, answer) => {
  const { sandbox, proxy } = await useWholeFamily(registry, CHAIN, { config: { strategy: "together" } });
  proxy.answer(answer);
  const result = await propagate(sandbox, ["core"], { input: "y\n" });
  expectExit(result, 0);
  expect(result.stdout).toContain("core, middle, app (its registry refuses to move latest)");
  expect(proxy.uploads().map(({ name, tag }) => `${name} ${tag}`)).toEqual(NAMES.map((name) => `${name} latest`));
  expectReleasedOnce(sandbox, NAMES);
});

test("a login that may publish the origin and not a dependent, and a number that is staged, are refused at the start", async () => {
  const { sandbox, proxy } = await useWholeFamily(registry, CHAIN, { config: { strategy: "stepwise" } });
  const staging = mockStaging(proxy, { writers: (name) => (name === "app" ? ["owner"] : ["owner", "tester"]) });
  await staging.stage({ name: "middle", version: "1.0.1" });
  const refs = refsOf(sandbox, NAMES);
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 1);
  expect(result.stderr).toContain("You are logged in as tester, who may not publish app.");
  expect(result.stderr).toContain("middle 1.0.1 is staged on the registry, so its number is taken.");
  expect(refsOf(sandbox, NAMES)).toEqual(refs);
});

test("the wait for an ordinary upload says that it is being scanned, and ends when it is blocked", async () => {
  const { sandbox, proxy } = await useWholeFamily(registry, PAIR);
  const staging = mockStaging(proxy, { scansUploads: true, scanMs: () => Infinity, blocks: () => true });
  const run = startPropagate(sandbox, ["core", "--yes"]);
  await run.waitFor("waiting for core@1.0.1 (being scanned)");
  staging.options.scanMs = () => 0;
  const result = await run.exited;
  expectExit(result, 1);
  expect(result.stderr).toContain("scan has blocked core@1.0.1");
  expect(proxy.uploads()).toHaveLength(1);
});
