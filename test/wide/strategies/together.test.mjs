import fc from "fast-check";
import { expect, test } from "vitest";
import { useWholeFamily } from "../../support/building-first.mjs";
import { chainOf, delayUploads } from "../../support/delays.mjs";
import { seeded } from "../../support/fuzz.mjs";
import { KEYS, propagate, propagateOnTerminal, remoteOf, useRegistry } from "../../support/index.mjs";
import { expectExit, ledger } from "../../support/runs.mjs";

const registry = useRegistry();
const NAMES = ["p0", "p1", "p2", "p3"];

/** Each package depends on some of those before it, and on at least one. */
const scenario = fc.record({
  strategy: fc.constantFrom("together", "together", "build-first"),
  uses: fc.tuple(...NAMES.slice(1).map((_, at) => fc.subarray(NAMES.slice(0, at + 1), { minLength: 1 }))),
  delays: fc.tuple(...NAMES.map(() => fc.oneof({ weight: 4, arbitrary: fc.nat(1200) }, fc.constant(Infinity)))),
});

test("whatever the registry's delays, no dist-tag and no pushed commit leads to a version that cannot be installed", async () => {
  const property = fc.asyncProperty(scenario, async ({ strategy, uses, delays }) => {
    registry.reset();
    const needsOf = (name) => [name, ...(uses[NAMES.indexOf(name) - 1] ?? []).flatMap(needsOf)];
    const dependenciesOf = (at) => Object.fromEntries((uses[at - 1] ?? []).map((name) => [name, "^1.0.0"]));
    const family = Object.fromEntries(NAMES.map((name, at) => [name, { dependencies: dependenciesOf(at) }]));
    const { sandbox, proxy } = await useWholeFamily(registry, family, { config: { strategy, pollTimeout: 4 } });
    const isLive = async (name) => (await registry.versions(name)).includes("1.0.1");
    const early = [];
    const expectLive = async (what, names) => {
      for (const name of names) if (!(await isLive(name))) early.push(`${what} before ${name}`);
    };
    // Each push waits in its hook for this proxy, so it is judged at the moment that it happens.
    for (const name of NAMES) {
      const hook = `#!/bin/sh\nnode -e 'fetch("${proxy.url}-/pushing/${name}")'\necho ${name} >> "$HOME/pushes"\n`;
      sandbox.write({ "hooks/pre-receive": hook }, remoteOf(sandbox, name));
    }
    proxy.answer(async ({ method, path, kind, name, tag }) => {
      const [, pushed] = /^\/-\/pushing\/(\w+)/.exec(path) ?? [];
      const [, promoted] = (method === "PUT" && /^\/-\/package\/(\w+)\/dist-tags\/latest/.exec(path)) || [];
      if (pushed) await expectLive(`push of ${pushed}`, needsOf(pushed).slice(1));
      // Before the first upload, latest is only set to the version that it has.
      if (promoted && proxy.uploads().length > 0) await expectLive(`latest of ${promoted}`, needsOf(promoted));
      if (kind === "upload" && tag === "latest") await expectLive(`upload of ${name}`, needsOf(name).slice(1));
      return pushed && [200, {}];
    });
    const delayed = delayUploads(proxy, (name) => delays[NAMES.indexOf(name)]);

    const result = await propagate(sandbox, ["p0", "--yes"]);
    await delayed.stop();

    expect(early).toEqual([]);
    expectExit(result, delays.includes(Infinity) ? 1 : 0);
    for (const name of NAMES) {
      const isStuck = needsOf(name).some((one) => delays[NAMES.indexOf(one)] === Infinity);
      if (isStuck || result.code === 0) expect((await registry.tags(name)).latest).toBe(isStuck ? "1.0.0" : "1.0.1");
    }
    if (result.code === 0) expect(ledger(sandbox, "pushes").sort()).toEqual(NAMES);
    await sandbox.dispose();
  });
  await fc.assert(property, { ...seeded(6), endOnFailure: true });
});

test("a password that expires during the wait is asked for twice, for a chain of five", async () => {
  const names = ["a", "b", "c", "d", "e"];
  const { sandbox, proxy } = await useWholeFamily(registry, chainOf(names), {
    manager: "npm",
    lockfile: false,
    config: { strategy: "together" },
  });
  let valid = "111111";
  proxy.answer(
    ({ method, headers }) =>
      method !== "GET" &&
      headers["npm-otp"] !== valid && [
        401,
        { error: "You must provide a one-time pass." },
        { "www-authenticate": "OTP" },
      ],
  );
  proxy.hide();
  const run = propagateOnTerminal(sandbox, ["a", "--yes"]);
  await run.waitFor("One-time password");
  run.type(valid + KEYS.enter);
  await expect.poll(() => proxy.accepted().length, { timeout: 120_000 }).toBe(5);
  valid = "222222";
  await proxy.reveal();
  await run.waitFor("One-time password");
  run.type(valid + KEYS.enter);

  const result = await run.exited;
  expectExit(result, 0);
  expect(result.output.match(/One-time password/g)).toHaveLength(2);
  for (const name of names) expect(await registry.tags(name)).toEqual({ latest: "1.0.1" });
  expect(JSON.stringify(sandbox.snapshot(".propagate"))).not.toMatch(/111111|222222/);
});
