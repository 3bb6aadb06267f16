import fc from "fast-check";
import semver from "semver";
import { describe, expect, test } from "vitest";
import { admits, treatRange } from "../../src/plan/range";
import { compareVersions, parseVersion } from "../../src/plan/version";
import { resultOrRefusal, seeded } from "../support/fuzz.mjs";
import { errorOf, linesOf, planOf } from "../support/memory.mjs";

/** What a plan makes of the range: its new text, "left" or "held". */
function fate(range, from, to, { field = "dependencies", key = "lib", ...options } = {}) {
  const plan = planOf({ lib: from, user: { [field]: { [key]: range } } }, "lib", { bump: to, ...options });
  expect(plan.held.every(({ reason }) => reason.length > 0)).toBe(true);
  return plan.updates[1]?.ranges[0].to ?? (plan.held.length > 0 ? "held" : "left");
}

describe("a dependency's range", () => {
  test.each([
    ["^3.4.5", "3.4.5", "3.4.6", "^3.4.6"],
    ["~3.4.5", "3.4.5", "4.0.0", "~4.0.0"],
    ["3.1.0", "3.4.5", "3.4.6", "3.4.6"],
    ["v3.4.5", "3.4.5", "3.4.6", "v3.4.6"],
    ["= 3.4.5", "3.4.5", "3.4.6", "= 3.4.6"],
    [" >= v3.4.5 ", "3.4.5", "3.4.6", " >= v3.4.6 "],
    ["~>3.4.5", "3.4.5", "3.4.6", "~>3.4.6"],
    ["3.4.5+build.7", "3.4.5", "3.4.6", "3.4.6"],
    ["^0.7.1", "0.7.3", "0.8.0", "^0.8.0"],
    ["^2.9.0", "3.4.5", "3.4.6", "held"],
    [">=2.9.0", "3.4.5", "3.4.6", "held"],
    ["^0.6.0", "0.7.3", "0.7.4", "held"],
    ["^0.0.2", "0.0.3", "0.0.4", "held"],
    ["^3.4.6", "3.4.5", "3.4.6", "left"],
    ["^4.0.0", "3.4.5", "3.4.6", "left"],
    ["^3", "3.4.5", "3.5.0", "left"],
    ["^3", "3.4.5", "4.0.0", "^4"],
    ["3.4.x", "3.4.5", "3.5.0", "3.5.x"],
    ["3.*.*", "3.4.5", "4.0.0", "4.*.*"],
    ["3.1", "3.4.5", "3.4.6", "3.4"],
    ["^0.7", "0.7.3", "0.8.0", "^0.8"],
    ["^2", "3.4.5", "3.4.6", "held"],
    ["0.6.x", "0.7.3", "0.7.4", "held"],
    ["^5", "3.4.5", "3.4.6", "left"],
    ["^3", "3.4.5", "3.4.6-rc.0", "held"],
    [">=3.0.0 <4.0.0", "3.4.5", "3.4.6", ">=3.4.6 <4.0.0"],
    [">= 3.0.0 < 4", "3.4.5", "3.4.6", ">= 3.4.6 < 4"],
    ["<4.0.0 >=3.0.0", "3.4.5", "3.4.6", "<4.0.0 >=3.4.6"],
    [">=3.0.0 <=3.4.5", "3.4.5", "3.4.6", "held"],
    [">=3.0.0 <4.0.0", "3.4.5", "4.0.0-rc.0", "held"],
    [">=3.0.0 <4.0.0", "3.4.5", "3.5.0-rc.0", ">=3.5.0-rc.0 <4.0.0"],
    ["3.0.0 - 3.9.9", "3.4.5", "3.4.6", "left"],
    ["3.0.0 - 3.9.9", "3.4.5", "4.0.0", "held"],
    ["<=3.4.5", "3.4.5", "3.4.6", "held"],
    [">3.0.0", "3.4.5", "4.0.0", "left"],
    ["^2.0.0 || ^3.0.0", "3.4.5", "3.4.6", "left"],
    ["2.x||3.x", "3.4.5", "4.0.0", "2.x||3.x || ^4.0.0"],
    ["^1.0.0 || ^2.0.0", "3.4.5", "3.4.6", "held"],
    ["^3.0.0 || ^4.0.0-rc.0", "4.0.0-rc.2", "4.0.0", "^3.0.0 || ^4.0.0"],
    [">=4.0.0-rc.0 <=4.0.0-rc.2 || ^4.0.0", "4.0.0-rc.2", "4.0.0", "left"],
    ["^4.0.0-rc.0", "4.0.0-rc.2", "4.0.0", "^4.0.0"],
    ["npm:lib@~3.4.5", "3.4.5", "3.4.6", "npm:lib@~3.4.6"],
    ["npm:~3.4.5", "3.4.5", "3.4.6", "npm:~3.4.6"],
    ["npm:v3.4.5", "3.4.5", "3.4.6", "npm:v3.4.6"],
    ["npm:lib", "3.4.5", "4.0.0", "left"],
    ["npm:unrelated@^3.4.5", "3.4.5", "3.4.6", "left"],
  ])("%j, as %s becomes %s, is %s", (range, from, to, expected) => {
    expect(fate(range, from, to)).toBe(expected);
  });

  test.each([
    "*",
    "x",
    "",
    "latest",
    "next-3.x",
    "file:../lib",
    "link:../lib",
    "portal:../lib",
    "owner/lib#v3.4.5",
    "git+ssh://git@example.invalid/lib.git",
    "https://example.invalid/lib-3.4.5.tgz",
  ])("%j is left, whatever the bump", (range) => {
    expect(["3.4.6", "4.0.0", "4.0.0-rc.0"].map((to) => fate(range, "3.4.5", to))).toEqual(["left", "left", "left"]);
  });

  test.each(["3 – 4", "≥3.0.0", "^3.0.0, <4", "^3.0.0 or ^4.0.0", "^3.4.5.6", "npm:lib@3 – 4"])(
    "%j is held, as it is neither a range nor a dist-tag",
    (range) => {
      const options = [{}, { migrate: true }, { catchUp: true }, { field: "peerDependencies" }];
      expect(options.map((one) => fate(range, "3.4.5", "4.0.0", one))).toEqual(["held", "held", "held", "held"]);
    },
  );

  test("is matched by the package behind an alias", () => {
    expect(fate("npm:lib@^3.4.5", "3.4.5", "3.4.6", { key: "nickname" })).toBe("npm:lib@^3.4.6");
  });
});

test.each([
  ["^3.0.0", "3.4.5", "3.4.6", "left"],
  ["^3.0.0", "3.4.5", "4.0.0", "^3.0.0 || ^4.0.0"],
  ["~3.4.0", "3.4.5", "3.5.0", "~3.4.0 || ^3.5.0"],
  [">=3.0.0 <4", "3.4.5", "4.0.0", ">=3.0.0 <4 || ^4.0.0"],
  ["3.4.5", "3.4.5", "3.4.6", "3.4.6"],
  ["^2.0.0", "3.4.5", "4.0.0", "held"],
  ["^3.0.0", "3.4.5", "4.0.0-rc.0", "^3.0.0 || ^4.0.0-rc.0"],
  ["^3.0.0 || ^4.0.0-rc.0", "4.0.0-rc.0", "4.0.0-rc.1", "left"],
  ["^3.0.0 || ^4.0.0-0", "4.0.0-rc.1", "4.0.0", "left"],
])("the peer range %j, as %s becomes %s, is %s", (range, from, to, expected) => {
  expect(fate(range, from, to, { field: "peerDependencies" })).toBe(expected);
});

test.each([
  ["^3.4.5", "3.4.5", "3.4.6", "left"],
  [">=1.0.0", "3.4.5", "3.4.6", "left"],
  [">=3.0.0 <4.0.0", "3.4.5", "3.4.6", "left"],
  ["3.4.5", "3.4.5", "3.4.6", "3.4.6"],
  ["^3.4.5", "3.4.5", "4.0.0", "^4.0.0"],
  ["^4.0.0-rc.0", "4.0.0-rc.1", "4.0.0", "^4.0.0"],
  [">=4.0.0-rc.0 <5", "4.0.0-rc.1", "4.0.0", ">=4.0.0 <5"],
])("cascading as needed, %j, as %s becomes %s, is %s", (range, from, to, expected) => {
  expect(fate(range, from, to, { cascade: "needed" })).toBe(expected);
});

test.each([
  ["^2.9.0", "^3.4.6"],
  ["2.x", "3.x"],
  ["^1.0.0 || ^2.0.0", "^1.0.0 || ^2.0.0 || ^3.4.6"],
  [">=2.0.0 <3.0.0", "held"],
])("catching up, %j is %s", (range, expected) => {
  expect(fate(range, "3.4.5", "3.4.6", { catchUp: true })).toBe(expected);
});

describe("migrating", () => {
  test.each([
    ["1 - 3", "4.0.0", "1 - 4"],
    ["0 - 1", "3.4.6", "0 - 3"],
    ["1.0 - 3.4", "4.0.0", "1.0 - 4.0"],
    ["1.x - 3.x", "4.0.0", "1.x - 4.x"],
    ["v1.0.0 - v3.9.9", "4.0.0", "v1.0.0 - v4.0.0"],
    [">=1 <4", "4.0.0", ">=1 <5"],
    [">= 1 < 4", "4.0.0", ">= 1 < 5"],
    ["<4.0 >1", "4.0.0", "<5.0 >1"],
    ["<4.x", "4.0.0", "<5.x"],
    ["<4.0.0-0", "4.0.0", "<5.0.0-0"],
    ["<4.0.0-rc.1", "4.0.0", "<5.0.0"],
    ["<3.5.0", "3.5.0", "<3.6.0"],
    ["<3.4.6", "3.4.6", "<3.4.7"],
    ["<0.5", "3.4.6", "<4.0"],
    ["<=3", "4.0.0", "<=4"],
    ["<=3.*.*", "4.0.0", "<=4.*.*"],
    ["<=3.4.5", "3.4.6", "<=3.4.6"],
    ["<=4.0.0-rc.1", "4.0.0", "<=4.0.0"],
    [">=3.0.0 <4.0.0", "4.0.0", ">=4.0.0 <5.0.0"],
    [">=3.0.0 <4.0.0", "4.0.0-rc.0", ">=4.0.0-rc.0 <5.0.0"],
    ["<1 || 2 - 3", "4.0.0", "<1 || 2 - 4"],
    [">=3 <4 || 0 - 1", "4.0.0", ">=3 <5 || 0 - 1"],
    ["0 - 1 || ^3.0.0", "4.0.0", "0 - 1 || ^3.0.0 || ^4.0.0"],
    ["npm:lib@1 - 3", "4.0.0", "npm:lib@1 - 4"],
    ["npm:1 - 3", "4.0.0", "npm:1 - 4"],
    ["^2.9.0", "3.4.6", "^3.4.6"],
    ["2.x", "3.4.6", "3.x"],
    ["1 - 3", "3.4.6", "left"],
    ["5 - 6", "4.0.0", "left"],
    ["1 - 3", "4.0.0-rc.0", "held"],
    ["^3.0.0 <3.9.0", "4.0.0", "held"],
  ])("%j, as 3.4.5 becomes %s, is %s", (range, to, expected) => {
    expect(fate(range, "3.4.5", to, { migrate: true })).toBe(expected);
  });

  test.each([
    [">=0.1 <0.5", "0.4.2", "0.5.0", {}, ">=0.1 <0.6"],
    ["<0.0.4", "0.0.3", "0.0.4", {}, "<0.0.5"],
    ["npm:lib@>=1 <4", "3.4.5", "4.0.0", { key: "nickname" }, "npm:lib@>=1 <5"],
    ["1 - 3", "4.0.0", "none", {}, "1 - 4"],
    [">=3.0.0 <4.0.0", "3.4.5", "4.0.0", { cascade: "needed" }, ">=3.0.0 <5.0.0"],
    [">=3.0.0 <4.0.0", "3.4.5", "4.0.0", { field: "peerDependencies" }, ">=3.0.0 <5.0.0"],
    ["^2.0.0", "3.4.5", "4.0.0", { field: "peerDependencies" }, "^2.0.0 || ^4.0.0"],
  ])("%j, from %s with the bump %s and %j, is %s", (range, from, bump, options, expected) => {
    const plan = planOf(
      { lib: from, user: { [options.field ?? "dependencies"]: { [options.key ?? "lib"]: range } } },
      "lib",
      { bump, migrate: true, cascade: options.cascade ?? "always" },
    );
    expect(plan.updates.at(-1).ranges[0].to).toBe(expected);
  });

  test("leaves the ranges on other packages held, so that their cycle does not stop the plan", () => {
    const family = {
      color: { version: "2.0.0" },
      blend: { version: "3.0.0", dependencies: { color: "^1.0.0", tool: "^1.0.0" } },
      tool: { dependencies: { blend: "^2.0.0" } },
      chart: { dependencies: { blend: "1 - 2" } },
    };
    const plan = planOf(family, "color", { migrate: true });
    expect(linesOf(plan)).toEqual(["color 2.0.1", "blend 3.0.1: color ^2.0.1"]);
    expect(plan.held.map(({ directory }) => directory)).toEqual(["./chart", "./tool"]);
    expect(errorOf(() => planOf(family, "color", { catchUp: true })).code).toBe("cycle");
  });
});

describe("for any range and move", () => {
  const small = fc.integer({ min: 0, max: 3 });
  const stable = fc.tuple(small, small, small).map((parts) => parts.join("."));
  const version = fc.tuple(stable, fc.constantFrom("", "", "", "-rc.0", "-rc.1", "-0")).map((parts) => parts.join(""));
  const partial = fc.tuple(small, fc.constantFrom("", ".x", ".1", ".2.x", ".*")).map((parts) => parts.join(""));
  const simple = fc
    .tuple(fc.constantFrom("", "^", "~", ">=", ">= ", "=", "v", ">", "<", "<="), fc.oneof(version, version, partial))
    .map((parts) => parts.join(""));
  const branch = fc.oneof(
    simple,
    simple,
    fc.tuple(version, fc.oneof(version, partial)).chain(([a, b]) => fc.constantFrom(`>=${a} <${b}`, `${a} - ${b}`)),
  );
  const range = fc
    .array(branch, { minLength: 1, maxLength: 3, size: "max" })
    .chain((all) => fc.constantFrom(all[0], all.join(" || ")));
  const move = fc
    .tuple(version, version)
    .map((pair) => pair.sort(semver.compare).map(parseVersion))
    .map(([from, to]) => ({ from, to }));
  const policy = fc.record({
    cascade: fc.constantFrom("always", "needed"),
    catchUp: fc.boolean(),
    migrate: fc.boolean(),
  });
  const everyStable = Array.from({ length: 125 }, (_, n) => [...n.toString(5).padStart(3, "0")].join("."));

  test("a rewritten range admits the new version, and a second pass leaves it", () => {
    fc.assert(
      fc.property(range, move, fc.boolean(), policy, (text, by, peer, rules) => {
        const verdict = treatRange(text, by, peer, rules);
        if (verdict.kind !== "moved") return;
        expect(verdict.to).not.toBe(text);
        expect(semver.satisfies(by.to.text, verdict.to)).toBe(true);
        expect(treatRange(verdict.to, by, peer, rules).kind).toBe("left");
      }),
      seeded(5000),
    );
  });

  test("a union, or a peer range that is not exact, never loses a stable version that was released", () => {
    fc.assert(
      fc.property(range, move, fc.boolean(), policy, (text, by, peer, rules) => {
        const verdict = treatRange(text, by, peer, rules);
        if (verdict.kind !== "moved" || !(text.includes("||") || (peer && semver.clean(text) === null))) return;
        const released = everyStable.filter((one) => semver.lte(one, by.from.text) && semver.satisfies(one, text));
        expect(released.filter((one) => !semver.satisfies(one, verdict.to))).toEqual([]);
      }),
      seeded(3000),
    );
  });

  test("a range admits what semver says that it does", () => {
    const plain = fc
      .tuple(fc.constantFrom("", "=", "^", "~", "~>", ">=", "^ v"), stable)
      .map((parts) => parts.join(""));
    fc.assert(
      fc.property(
        fc.oneof(plain, range),
        version,
        (text, one) => admits(text, parseVersion(one)) === semver.satisfies(one, text),
      ),
      seeded(5000),
    );
  });

  test("versions compare as semver compares them", () => {
    fc.assert(
      fc.property(
        version,
        version,
        (a, b) => Math.sign(compareVersions(parseVersion(a), parseVersion(b))) === semver.compare(a, b),
      ),
      seeded(1000),
    );
  });

  test("any text as a range or a version gives a valid new version or one of our errors", () => {
    const piece = fc.oneof(
      version,
      fc.constantFrom(..."^~<>=|-+.*xv @/:", "||", "npm:", "workspace:", "catalog:", "lib@", "9".repeat(20)),
      fc.string({ unit: "binary", maxLength: 2 }),
    );
    const text = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(""));
    const field = fc.constantFrom("dependencies", "peerDependencies", "devDependencies");
    const bump = fc.oneof(fc.constantFrom(undefined, "major", "prerelease", "premajor", "none"), version, text);
    let plans = 0;
    fc.assert(
      fc.property(text, fc.oneof(version, version, text), field, bump, (written, present, key, wanted) => {
        const family = {
          lib: { version: present, devDependencies: { user: written } },
          user: { version: present, [key]: { lib: written } },
        };
        const plan = resultOrRefusal(() => planOf(family, "lib", { bump: wanted, migrate: written.length % 2 === 0 }));
        if (!plan) return;
        plans++;
        for (const { from, to } of plan.updates.flatMap((update) => update.version ?? [])) {
          const [before, after] = [from, to].map((one) => semver.valid(one.trim().replace(/^[\^~=]/, "")));
          expect(semver.compare(after, before), `${from} -> ${to}`).toBe(1);
        }
      }),
      seeded(3000),
    );
    expect(plans).toBeGreaterThan(0);
  });
});
