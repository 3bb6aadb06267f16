import { setImmediate as tick } from "node:timers/promises";
import { expect, test } from "vitest";
import { SecondFactor } from "../../src/engine/second-factor";

/** A registry in memory, whose tokens each serve `uses` writes, and a person who always confirms. */
function world({ uses = Infinity, needsFactor = true, given, canConfirm = true } = {}) {
  const left = new Map();
  const counts = { touches: 0, refusals: 0, mostAtOnce: 0, firstRound: 0 };
  let [open, ended] = [0, 0];
  async function write({ otp }) {
    counts.mostAtOnce = Math.max(counts.mostAtOnce, ++open);
    if (ended === 0) counts.firstRound++;
    // Longer than the queue takes to let all through.
    for (let ticks = 0; ticks < 30; ticks++) await tick();
    open--;
    ended++;
    if (!needsFactor) return { kind: "done" };
    if (otp === undefined) return { kind: "challenge", browser: {} };
    if (left.get(otp) > 0) return left.set(otp, left.get(otp) - 1) && { kind: "done" };
    counts.refusals++;
    return { kind: "challenge" };
  }
  async function confirm() {
    const token = `token ${++counts.touches}`;
    await tick();
    left.set(token, uses);
    return token;
  }
  const factor = new SecondFactor(given, { confirm: canConfirm ? confirm : undefined });
  const send = (registry = "one", own = write) => factor.authenticate({ to: { registry }, send: own });
  return { counts, send };
}

test.each([
  [{ needsFactor: false }, { touches: 0, refusals: 0, mostAtOnce: 9 }],
  [{}, { touches: 1, refusals: 0, mostAtOnce: 8 }],
  [{ uses: 1 }, { touches: 10, refusals: 2, mostAtOnce: 1 }],
  [{ uses: 6 }, { touches: 2 }],
  [{ given: "stale" }, { touches: 1, refusals: 1 }],
])("ten writes at once to a registry with %j all pass, and the first goes alone: %j", async (options, expected) => {
  const { counts, send } = world(options);
  expect(await Promise.all(Array.from({ length: 10 }, () => send()))).toEqual(Array(10).fill({ kind: "done" }));
  expect(counts).toMatchObject({ ...expected, firstRound: 1 });
});

test("a token is shown to no other registry", async () => {
  const { send } = world();
  await send();
  const proofs = [];
  await send("other", async (proof) => proofs.push(proof) && { kind: "done" });
  expect(proofs).toEqual([{ otp: undefined, takesBrowser: true }]);
});

test("the challenge is given back where nobody can be asked, or after three answers that were refused", async () => {
  const alone = world({ canConfirm: false, given: "stale" });
  expect([(await alone.send()).kind, alone.counts.refusals]).toEqual(["challenge", 1]);
  const refused = world({ uses: 0 });
  expect([(await refused.send()).kind, refused.counts.touches]).toEqual(["challenge", 3]);
});
