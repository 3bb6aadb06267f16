import fc from "fast-check";
import { expect, test } from "vitest";
import { killThroughout, releasesOf } from "../../support/crash.mjs";
import { seeded } from "../../support/fuzz.mjs";
import { load, propagate, useRegistry } from "../../support/index.mjs";
import { expectSettled } from "../../support/releases.mjs";
import { CHAIN, expectExit, expectReleasedOnce, PAIR } from "../../support/runs.mjs";
import { useStagedFamily, WITH_PASSKEY } from "../../support/staged.mjs";

const registry = useRegistry();

test.each([
  ["before", true, "1 approve done", PAIR],
  ["after", false, "2 await-approval started", CHAIN],
])(
  "killed just %s each record (status route: %s), it stages and approves every package once",
  async (when, hasStatus, record, family) => {
    const { sandbox, eventsOf } = await useStagedFamily(registry, family, {
      staging: { hasStatus, showMs: () => 500 },
    });

    const kills = await killThroughout(sandbox, when, { flags: WITH_PASSKEY });

    expect(kills).toContain(record);
    expect([eventsOf("staged").sort(), eventsOf("approved")]).toEqual([releasesOf(family).sort(), releasesOf(family)]);
    await expectSettled(sandbox, "bun", "app");
    const app = await load(sandbox, "app");
    expect((app.dependencies.middle ?? app).dependencies.core.mark).toBe("fixed");
  },
);

const NAMES = ["p0", "p1", "p2", "p3"];
const forEach = (arbitrary) => fc.tuple(...NAMES.map(() => arbitrary));
const sometimes = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

/** Each package depends on some of those before it. A fault hits the request of that kind and number. */
const scenario = fc.record({
  uses: fc.tuple(...NAMES.slice(1).map((_, at) => fc.subarray(NAMES.slice(0, at + 1), { minLength: 1 }))),
  scans: forEach(fc.nat(900)),
  delays: forEach(fc.nat(600)),
  blocked: sometimes(fc.constantFrom(...NAMES)),
  hasStatus: fc.oneof({ weight: 3, arbitrary: fc.constant(true) }, fc.constant(false)),
  servesOnce: fc.boolean(),
  faults: fc.array(
    fc.record({
      kind: fc.constantFrom("stage", "approve"),
      at: fc.nat(5),
      fault: fc.constantFrom("token expires", "answer is lost", "outage", "login is refused"),
    }),
    { maxLength: 3 },
  ),
});

test("whatever the scans, delays, blocks and refusals, no version is public before its dependencies, or sent twice", async () => {
  const property = fc.asyncProperty(
    scenario,
    async ({ uses, scans, delays, blocked, hasStatus, servesOnce, faults }) => {
      registry.reset();
      const dependenciesOf = (at) => Object.fromEntries((uses[at - 1] ?? []).map((name) => [name, "^1.0.0"]));
      const family = Object.fromEntries(NAMES.map((name, at) => [name, { dependencies: dependenciesOf(at) }]));
      const of = (values) => (name) => values[NAMES.indexOf(name)];
      // Only the status route tells of a block.
      const isBlocked = hasStatus && blocked !== undefined;
      const { sandbox, proxy, staging, factor, eventsOf, hasRemoteTag, expectNoFaults } = await useStagedFamily(
        registry,
        family,
        {
          staging: {
            scanMs: of(scans),
            showMs: of(delays),
            blocks: (name) => isBlocked && name === blocked,
            hasStatus,
          },
          factor: { servesOnce },
          config: { pollTimeout: 60 },
        },
      );
      const seen = { stage: 0, approve: 0 };
      proxy.answer((record) => {
        const number = record.kind in seen ? seen[record.kind]++ : undefined;
        const { fault } = faults.find(({ kind, at }) => kind === record.kind && at === number) ?? {};
        if (fault === "token expires") factor.expire();
        if (fault === "answer is lost") proxy.dropAfterUpload({ match: (other) => other === record });
        return { outage: [503, {}], "login is refused": [401, { message: "The token has expired." }] }[fault];
      });
      /** Each fault stops the run once at most. */
      async function runToEnd() {
        let result = await propagate(sandbox, ["p0", ...WITH_PASSKEY]);
        for (let left = faults.length; left > 0 && result.code !== 0; left--)
          result = await propagate(sandbox, ["resume", ...WITH_PASSKEY]);
        return result;
      }

      if (isBlocked) {
        expect((await runToEnd()).stderr).toContain(`has blocked ${blocked}@1.0.1`);
        expect([eventsOf("approved"), NAMES.filter((name) => hasRemoteTag(name))]).toEqual([[], []]);
        expectExit(await propagate(sandbox, ["abort", ...WITH_PASSKEY]), 0);
        expect(staging.stages()).toEqual([]);
        staging.options.blocks = () => false;
      }
      expectExit(await runToEnd(), 0);

      expectNoFaults();
      expect([eventsOf("approved").sort(), factor.mostOpen]).toEqual([releasesOf(family), 1]);
      expectReleasedOnce(sandbox, NAMES);
      await sandbox.dispose();
    },
  );
  await fc.assert(property, { ...seeded(6), endOnFailure: true });
});
