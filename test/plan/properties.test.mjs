import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { replan } from "../../src/plan/replan";
import { toPlan } from "../../src/plan/view";
import { seeded } from "../support/fuzz.mjs";
import { families, relationsOf } from "../support/graphs.mjs";
import { fullPlanOf, linesOf, planOf } from "../support/memory.mjs";

const byName = ({ manifests }) => Object.fromEntries(manifests.map((manifest) => [manifest.name, manifest]));
const isDev = ({ field }) => field === "devDependencies";
const moves = ({ range }) => range !== "^1";

/** Worked out without the planner: the packages that a patch of p0 goes on from. */
function goingOn(family) {
  const found = new Set(["p0"]);
  for (const name of found) {
    for (const manifest of Object.values(family)) {
      if (relationsOf(manifest).some((one) => one.key === name && moves(one) && !isDev(one))) found.add(manifest.name);
    }
  }
  return found;
}

describe.each([false, true])("in a random family (runtime cycles: %s)", (cyclic) => {
  const holds = (check) =>
    fc.assert(
      fc.property(
        families({ cyclic }).map(byName),
        (family) => void check(planOf(family, "p0", { cycles: "allow" }), family),
      ),
      seeded(1000),
    );

  test("each package is released at most once, the origin first, and no other without a range that moves", () => {
    holds(({ updates }) => {
      const releases = updates.filter(({ followUp }) => !followUp);
      expect(new Set(releases.map(({ name }) => name)).size).toBe(releases.length);
      expect(updates[0].name).toBe("p0");
      expect(updates.slice(1).filter(({ ranges }) => ranges.length === 0)).toEqual([]);
      expect(updates.filter(({ followUp, version, publish }) => followUp && (version || publish))).toEqual([]);
    });
  });

  test("no range is used before its version is published", () => {
    holds(({ updates }) => {
      for (const { ranges, wave } of updates) {
        for (const range of ranges)
          expect(updates.find(({ name, publish }) => publish && name === range.package).wave).toBeLessThan(wave);
      }
    });
  });

  test("no dependent is missed, and nothing else is touched", () => {
    holds(({ updates }, family) => {
      const sources = goingOn(family);
      const due = Object.values(family).flatMap((manifest) =>
        relationsOf(manifest)
          .filter((one) => sources.has(one.key) && moves(one))
          .map(({ field, key }) => `${manifest.name} ${field} ${key}`),
      );
      expect(
        updates.flatMap(({ name, ranges }) => ranges.map(({ field, key }) => `${name} ${field} ${key}`)).sort(),
      ).toEqual(due.sort());
    });
  });

  test("a range is deferred only where it would close a cycle", () => {
    holds(({ updates }) => {
      const needs = (name) => updates.find((update) => update.name === name && !update.followUp).because;
      for (const { name, ranges } of updates.filter(({ followUp }) => followUp)) {
        for (const range of ranges) {
          const needed = new Set([range.package]);
          for (const one of needed) for (const next of needs(one)) needed.add(next);
          expect(needed).toContain(name);
          expect(cyclic || isDev(range)).toBe(true);
        }
      }
    });
  });

  test("the order in which manifests list their dependencies does not matter", () => {
    const backwards = (value) =>
      typeof value === "string"
        ? value
        : Object.fromEntries(
            Object.entries(value)
              .reverse()
              .map(([key, inner]) => [key, backwards(inner)]),
          );
    const normal = ({ updates }) =>
      updates.map((update) => ({ ...update, ranges: new Set(update.ranges), because: new Set(update.because) }));
    holds((plan, family) => expect(normal(planOf(backwards(family), "p0", { cycles: "allow" }))).toEqual(normal(plan)));
  });
});

test("planning again without a package releases what a plan that ignores it would, at the same versions", () => {
  const options = fc.record({
    bump: fc.constantFrom("patch", "major", "preminor"),
    dependents: fc.constantFrom("patch", "inherit"),
    devRelease: fc.boolean(),
  });
  fc.assert(
    fc.property(families({ cyclic: false }).map(byName), options, fc.nat(), (family, policy, pick) => {
      const whole = fullPlanOf(family, "p0", { ...policy, cycles: "allow" });
      const { pkg } = whole.updates[pick % whole.updates.length];
      fc.pre(pkg.name !== "p0" && !whole.updates.some(({ followUp }) => followUp));
      const again = toPlan({ updates: replan(whole, new Set([pkg.directory]), new Set([0])) });
      expect(linesOf(again).sort()).toEqual(
        linesOf(planOf(family, "p0", { ...policy, cycles: "allow", ignored: [pkg.name] })).sort(),
      );
    }),
    seeded(500),
  );
});
