import fc from "fast-check";
import semver from "semver";
import { describe, expect, test } from "vitest";
import { replan } from "../../src/plan/replan";
import { toPlan } from "../../src/plan/view";
import { seeded } from "../support/fuzz.mjs";
import { families, relationsOf } from "../support/graphs.mjs";
import { errorOf, fullPlanOf, inWorkspace, linesOf, outline, planOf } from "../support/memory.mjs";

const lockstep = [["a", "b", "c"]];
const at = (version) => ({
  a: version,
  b: { version, dependencies: { a: `^${version}` } },
  c: version,
  user: { dependencies: { c: `^${version}` } },
});
const versionsOf = ({ updates }) =>
  Object.fromEntries(updates.flatMap(({ name, version }) => (version ? [[name, version.to]] : [])));

test.each([
  ["3.5.1", {}, "3.5.2", "1.0.1"],
  ["3.5.1", { bump: "major" }, "4.0.0", "1.0.1"],
  ["3.5.1", { bump: "3.7.0", dependents: "major" }, "3.7.0", "2.0.0"],
  ["3.5.1", { dependents: "minor" }, "3.6.0", "1.1.0"],
  ["3.5.1", { bump: "minor", dependents: "inherit" }, "3.6.0", "1.1.0"],
  ["3.5.1", { bump: "auto", commitLevels: { "./c": "minor" } }, "3.6.0", "1.0.1"],
  ["3.5.1", { dependents: "auto", commitLevels: { "./c": "major" } }, "4.0.0", "1.0.1"],
  ["3.5.1", { bump: "preminor", preid: "beta" }, "3.6.0-beta.0", "1.0.1-beta.0"],
  ["3.6.0-beta.0", {}, "3.6.0-beta.1", "1.0.1-beta.0"],
  ["3.6.0-beta.1", { bump: "prerelease", preid: "rc" }, "3.6.0-rc.0", "1.0.1-rc.0"],
  ["3.6.0-beta.1", { bump: "patch" }, "3.6.0", "1.0.1"],
])("a group at %s with %j goes to %s, and a dependent outside it to %s", (from, policy, to, user) => {
  expect(versionsOf(planOf(at(from), "a", { lockstep, ...policy }))).toEqual({ a: to, b: to, c: to, user });
});

test("the highest version is raised by the largest bump, and catching up is no bump", () => {
  const family = { a: "1.0.0", b: { version: "2.3.0", dependencies: { a: "^1.0.0" } }, c: "0.1.0" };
  const options = { lockstep, dependents: "inherit" };
  expect(outline(family, "a", options)).toEqual(["a 2.3.1", "c 2.3.1", "b 2.3.1: a ^2.3.1"]);
  expect(outline(family, ["a", "c"], { ...options, bumps: { "./c": "minor" } })[0]).toBe("a 2.4.0");
  expect(outline(family, ["a", "c"], { ...options, bumps: { "./a": "prepatch", "./c": "minor" } })[0]).toBe(
    "a 2.4.0-rc.0",
  );
  expect(errorOf(() => planOf(family, "a", { lockstep, bump: "2.0.0" })).message).toContain("2.3.0");
});

test("a member that is bumped as a dependent takes its group along, into a prerelease too", () => {
  const family = { ...at("2.0.0"), base: "1.0.0", c: { version: "2.0.0", dependencies: { base: "^1.0.0" } } };
  expect(versionsOf(planOf(family, "base", { lockstep }))).toMatchObject({ a: "2.0.1", b: "2.0.1", c: "2.0.1" });
  expect(versionsOf(planOf(family, "base", { lockstep, bump: "prepatch" }))).toMatchObject({
    a: "2.0.1-rc.0",
    c: "2.0.1-rc.0",
  });
});

test("a dev range moves a group only where it is released, and goes no further", () => {
  const family = {
    a: { devDependencies: { tool: "^1.0.0" } },
    b: {},
    c: {},
    tool: {},
    user: { dependencies: { c: "^1.0.0" } },
  };
  expect(Object.keys(versionsOf(planOf(family, "tool", { lockstep }))).sort()).toEqual(["a", "b", "c", "tool"]);
  expect(outline(family, "tool", { lockstep, devRelease: false })).toEqual(["tool 1.0.1", "a: tool ^1.0.1"]);
});

test("a version that is released as it stands becomes the group's, and one that is out moves nobody", () => {
  expect(outline({ a: "2.0.0", b: "1.0.0", c: "2.0.0" }, "a", { lockstep, bump: "current" })).toEqual([
    "a 2.0.0",
    "b 2.0.0",
  ]);
  expect(errorOf(() => planOf({ a: {}, b: "2.0.0", c: {} }, "a", { lockstep, bump: "current" })).message).toContain(
    "lockstep",
  );
  expect(outline(at("1.0.0"), "a", { lockstep, bump: "none" })).toEqual([]);
});

test("members catch up with one that is out already, unless a member at that version has to change", () => {
  const family = { a: "1.1.0", b: { dependencies: { a: "^1.0.0" } }, c: "1.1.0" };
  expect(outline(family, "a", { lockstep, bump: "none" })).toEqual(["b 1.1.0: a ^1.1.0"]);
  const c = { version: "1.1.0", dependencies: { b: "^1.0.0" } };
  const all = { a: "1.1.1", b: "1.1.1", c: "1.1.1" };
  expect(versionsOf(planOf({ ...family, c }, "a", { lockstep, bump: "none" }))).toEqual(all);
});

test("a version that is too low names the group, and a note names a member that a bot versions", () => {
  const family = { a: "1.1.0", b: {}, c: {} };
  expect(errorOf(() => planOf(family, "b", { lockstep, bump: "1.0.5" })).message).toContain("group of b is at 1.1.0");
  expect(fullPlanOf(family, "a", { lockstep, bots: ["./c"] }).notes).toContainEqual(
    expect.stringMatching(/a bot .*: c\./),
  );
});

test("an ignored member stays behind, with a note, and lists that overlap are one group", () => {
  const plan = planOf(at("1.0.0"), "a", {
    lockstep: [
      ["a", "b"],
      ["c", "b"],
    ],
    ignored: ["b"],
  });
  expect(versionsOf(plan)).toEqual({ a: "1.0.1", c: "1.0.1", user: "1.0.1" });
  expect(plan.warnings).toEqual(["In lockstep at 1.0.1: a, c. Left out of that group: b."]);
});

test("a plan that splits members with one version says so, unless they are in lockstep", () => {
  const family = inWorkspace({ a: {}, b: {}, c: {} });
  expect(planOf(family, "a", { bump: "major" }).warnings).toEqual([
    expect.stringMatching(/share the version 1\.0\.0.*"lockstep"/),
  ]);
  expect(planOf(family, ["a", "b", "c"]).warnings).toEqual([]);
  expect(planOf(family, "a", { lockstep }).warnings).toEqual(["In lockstep at 1.0.1: a, b, c."]);
});

test("after a no at save the rest keeps the version that is saved, or drops out with its only reason", () => {
  const without = (plan, name, saved) =>
    linesOf(toPlan({ updates: replan(plan, new Set([`./${name}`]), new Set(saved)) }));
  const family = { a: {}, b: {}, c: {}, base: {}, user: { dependencies: { c: "^1.0.0" } } };
  const plan = fullPlanOf(family, "b", { lockstep, bump: "major" });
  expect(without(plan, "b", [0])).toEqual(["a 2.0.0", "c 2.0.0", "user 1.0.1: c ^2.0.0"]);
  expect(without(plan, "c", [0])).toEqual(["a 2.0.0", "b 2.0.0"]);
  expect(without(plan, "b", [])).toEqual([]);
});

describe("in a random family with groups", () => {
  const scenarios = fc
    .record({
      graph: families({ cyclic: false }),
      groupOf: fc.array(fc.nat(2), { minLength: 9, maxLength: 9 }),
      patches: fc.array(fc.constantFrom("1.0.0", "1.0.0", "1.0.4", "1.0.5-rc.1"), { minLength: 9, maxLength: 9 }),
      bump: fc.constantFrom(undefined, "patch", "major", "preminor", "none"),
      dependents: fc.constantFrom("patch", "minor", "inherit"),
      devRelease: fc.boolean(),
      pick: fc.nat(),
    })
    .map(({ graph, groupOf, patches, pick, ...policy }) => {
      const family = Object.fromEntries(graph.manifests.map((one, id) => [one.name, { ...one, version: patches[id] }]));
      const groups = [1, 2].map((group) => Object.keys(family).filter((_, id) => groupOf[id] === group));
      return { family, groups, pick, options: { ...policy, lockstep: groups, cycles: "allow" } };
    });
  const holds = (check) =>
    fc.assert(
      fc.property(scenarios, (scenario) => void check(scenario)),
      seeded(400),
    );

  /** Without those that are at the version already, where the rest catches up with an origin that is out. */
  const stillBehind = (group, versions, { family, options }) => {
    const out = family.p0.version;
    const catchesUp = options.bump === "none" && group.includes("p0") && group.some((name) => versions[name] === out);
    return group.filter((name) => !(catchesUp && family[name].version === out && !versions[name]));
  };

  test("a group is released whole or not at all, under one version above all of its own", () => {
    holds(({ family, groups, options }) => {
      const versions = versionsOf(planOf(family, "p0", options));
      for (const all of groups.filter((names) => names.some((name) => versions[name]))) {
        const group = stillBehind(all, versions, { family, options });
        expect(new Set(group.map((name) => versions[name])).size).toBe(1);
        for (const name of group) expect(semver.gt(versions[name], family[name].version)).toBe(true);
      }
    });
  });

  test("no stable version takes a prerelease at run time, and each range admits a version that is out before it", () => {
    holds(({ family, options }) => {
      const { updates } = planOf(family, "p0", options);
      for (const { ranges, wave, version } of updates) {
        for (const range of ranges) {
          const target = updates.find(({ name, followUp }) => name === range.package && !followUp);
          const taken = target?.version.to ?? family[range.package].version;
          expect(semver.satisfies(taken, range.to)).toBe(true);
          expect(target?.wave ?? -1).toBeLessThan(wave);
          if (version && range.field !== "devDependencies" && semver.prerelease(taken))
            expect(version.to).toContain("-");
        }
      }
    });
  });

  test("every dependent follows a member of the origin's group", () => {
    holds(({ family, groups, options }) => {
      const { updates } = planOf(family, "p0", options);
      const group = options.bump === "none" ? [] : (groups.find((names) => names.includes("p0")) ?? []);
      const moved = updates.flatMap(({ name, ranges }) => ranges.map(({ field, key }) => `${name} ${field} ${key}`));
      const due = Object.values(family).flatMap((manifest) =>
        relationsOf(manifest)
          .filter(({ key, range }) => group.includes(key) && range !== "^1")
          .map(({ field, key }) => `${manifest.name} ${field} ${key}`),
      );
      expect(moved).toEqual(expect.arrayContaining(due));
    });
  });

  test("planning again changes nothing by itself, and without a package it keeps each group at one version", () => {
    holds(({ family, groups, pick, options }) => {
      const whole = fullPlanOf(family, "p0", options);
      const again = (dropped, saved) => toPlan({ updates: replan(whole, new Set(dropped), new Set(saved)) });
      const declined = whole.updates[pick % whole.updates.length];
      if (!declined || whole.updates.some(({ followUp }) => followUp)) return;
      const saved = whole.updates.slice(0, declined.id).map(({ id }) => id);
      // A range that a prerelease leaves held may have been the reason for that prerelease.
      if (whole.held.length === 0) expect(linesOf(again([], saved))).toEqual(linesOf(toPlan(whole)));

      const versions = versionsOf(again([declined.pkg.directory], saved));
      for (const group of groups) {
        const rest = stillBehind(group, versions, { family, options }).filter((name) => name !== declined.pkg.name);
        expect(new Set(rest.map((name) => versions[name])).size).toBeLessThan(2);
      }
    });
  });
});
