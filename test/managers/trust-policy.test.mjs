import { expect, test } from "vitest";
import { isDowngrade, withExemptions } from "../../src/managers/pnpm-exemptions";

const attested = { dist: { attestations: { provenance: {} } } };
const trusted = { _npmUser: { trustedPublisher: {} } };
const PROOFS = {
  none: {},
  attested,
  trusted,
  both: { ...attested, ...trusted },
  staged: { _npmUser: { approver: {} } },
};

test.each([
  ["none", "none", false, false],
  ["attested", "none", true, true],
  ["attested", "attested", false, false],
  ["attested", "both", false, false],
  ["both", "attested", true, true],
  ["trusted", "none", true, false],
  ["both", "trusted", false, true],
  ["staged", "both", false, true],
])("from %s to %s is a downgrade in pnpm 10: %s, and later: %s", (before, after, inOld, inModern) => {
  const manifests = { "1.0.0": PROOFS[before], "1.0.1": PROOFS[after] };
  expect([false, true].map((isModern) => isDowngrade("1.0.1", manifests, isModern))).toEqual([inOld, inModern]);
});

test.each([
  ["1.0.1", { "1.0.0": attested }, false],
  ["1.0.1", { "1.0.1-rc.0": attested, "1.0.1": {} }, false],
  ["1.0.1-rc.1", { "1.0.1-rc.0": attested, "1.0.1-rc.1": {} }, true],
  ["1.0.1", { "2.0.0": attested, "1.0.1": {} }, true],
])("%s among %j is a downgrade: %s", (version, manifests, expected) => {
  expect(isDowngrade(version, manifests, true)).toBe(expected);
});

test.each([
  ["", 'trustPolicyExclude:\n  - "own"\n  - "a@1.0.1"\n'],
  ["trustPolicyExclude: [own]\n", 'trustPolicyExclude: [own, "a@1.0.1"]\n'],
])("the user's exemptions stay in force when one is added to %j", async (text, expected) => {
  expect(await withExemptions(text, ["a@1.0.1"], "trustPolicyExclude", ["own"])).toBe(expected);
});
