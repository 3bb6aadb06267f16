import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toBatches } from "../../src/plan/batches";
import { replan } from "../../src/plan/replan";
import { seeded } from "../support/fuzz.mjs";
import { families, relationsOf } from "../support/graphs.mjs";
import { fullPlanOf, inWorkspace } from "../support/memory.mjs";

const uses = (dependencies, rest) => ({ dependencies, ...rest });

/** By name: the updates that it waits for directly. */
function waitsOf({ updates }) {
  const nameOf = ({ pkg, followUp }) => `${pkg.name}${followUp ? "+" : ""}`;
  const names = (ids) => [...new Set(ids)].map((id) => nameOf(updates[id])).sort();
  return Object.fromEntries(updates.map((update) => [nameOf(update), names(update.after).join(" ")]));
}

/** By id: the updates that it waits for at any distance. */
function closureOf({ updates }) {
  const before = [];
  for (const { after } of updates) before.push(new Set(after.flatMap((id) => [id, ...before[id]])));
  return before;
}

describe("an origin that reaches another through a package that is left alone", () => {
  const THROUGH = { app: uses({ plugin: "^1.0.0" }), core: "1.0.0", plugin: uses({ core: "1 - 3" }) };

  test.each([
    ["a range that admits the new version", {}, {}, "core"],
    ["an alias", { plugin: uses({ old: "npm:core@1" }) }, {}, "core"],
    ["the dist-tag latest", { plugin: uses({ core: "latest" }) }, {}, "core"],
    ["an optional dependency", { plugin: { optionalDependencies: { core: "*" } } }, {}, "core"],
    ["an ignored package", { plugin: uses({ core: "^1.0.0" }) }, { ignored: ["plugin"] }, "core"],
    ["--cascade needed", { plugin: uses({ core: "^1.0.0" }) }, { cascade: "needed" }, "core"],
    ["two packages", { plugin: uses({ inner: "1" }), inner: uses({ core: "1" }) }, {}, "core"],
    ["a cycle of such packages", { plugin: uses({ inner: "1" }), inner: uses({ core: "1", plugin: "1" }) }, {}, "core"],
    [
      "a package that only gets a dev range",
      { plugin: uses({ core: "1" }, { devDependencies: { core: "^1.0.0" } }) },
      { devRelease: false },
      "core plugin",
    ],
    [
      "the present version of a released package",
      { app: uses({ plugin: "<=1.0.0" }), plugin: uses({ core: "^1.0.0" }) },
      {},
      "core plugin",
    ],
    ["a range that excludes the new version", {}, { bump: "4.0.0" }, ""],
    ["a prerelease that the range excludes", {}, { bump: "prepatch" }, ""],
    ["a peer range", { plugin: { peerDependencies: { core: "1" } } }, {}, ""],
    ["a dev range", { plugin: { devDependencies: { core: "1" } } }, {}, ""],
    ["an older major of the package between", { app: uses({ plugin: "^0.1.0" }) }, {}, ""],
  ])("by %s", (_, changes, options, expected) => {
    expect(waitsOf(fullPlanOf({ ...THROUGH, ...changes }, ["app", "core"], options)).app).toBe(expected);
  });

  test("goes in a later wave and batch, also once the plan is made again", () => {
    const plan = fullPlanOf({ ...THROUGH, other: uses({ core: "^1.0.0" }) }, ["app", "core"]);
    expect(plan.updates.map(({ pkg, wave }) => `${pkg.name} ${wave}`)).toEqual(["core 0", "app 1", "other 1"]);
    expect(toBatches(plan.updates, () => undefined).map(({ after }) => after)).toEqual([[], [0], [0]]);
    expect(waitsOf({ updates: replan(plan, new Set(["./other"]), new Set()) })).toEqual({ core: "", app: "core" });
  });

  test("loses only the wait that would close a cycle", () => {
    const family = { ...THROUGH, core: uses({ app: "^1.0.0" }), plugin: uses({ core: "1", util: "1" }), util: "1.0.0" };
    const plan = fullPlanOf(family, ["app", "util"], { cycles: "allow" });
    expect(waitsOf(plan)).toEqual({ util: "", app: "util", core: "app" });
  });
});

test("a dependent of a cycle waits for the release that the cycle puts last", () => {
  const family = { a: uses({ b: "^1.0.0" }), b: uses({ a: "^1.0.0" }), app: uses({ a: "^1.0.0" }) };
  expect(waitsOf(fullPlanOf(family, "a", { cycles: "allow" })).app).toBe("a b");
});

test.each([
  ["from the registry is released first", "plugin", [[0], [1]]],
  ["through a link shares its batch", "sibling", [[0, 1]]],
])("a pnpm member that another installs %s", (_, between, batches) => {
  const members = { app: uses({ [between]: "1" }), core: {}, sibling: uses({ core: "1" }) };
  const family = { ...inWorkspace(members), plugin: uses({ core: "1" }) };
  const { updates } = fullPlanOf(family, ["app", "core"]);
  expect(toBatches(updates, () => ".").map(({ ids }) => ids)).toEqual(batches);
});

test("in a random family, an update follows each release that it reaches, unless that release must follow it", () => {
  fc.assert(
    fc.property(families({ cyclic: false }), fc.subarray([0, 1, 2, 3, 4, 5, 6, 7, 8]), ({ manifests }, picks) => {
      const family = Object.fromEntries(manifests.map(({ devDependencies, ...rest }) => [rest.name, rest]));
      const origins = ["p0", ...picks.map((at) => `p${at}`).filter((name) => family[name])];
      const plan = fullPlanOf(family, origins, { cascade: "needed" });
      const before = closureOf(plan);
      for (const { id, pkg } of plan.updates) {
        const reached = new Set([pkg.name]);
        for (const name of reached) for (const { key } of relationsOf(family[name])) reached.add(key);
        const due = plan.updates.filter((other) => other.id !== id && reached.has(other.pkg.name));
        expect(before[id]).toEqual(new Set(due.map((other) => other.id)));
      }
    }),
    seeded(500),
  );
});

describe("10,000 packages", () => {
  const many = (count, make) => Object.fromEntries(Array.from({ length: count }, (_, at) => make(at)));

  test("in a chain that is left alone order its two ends", () => {
    const family = many(10_000, (at) => [`p${at}`, at === 0 ? {} : uses({ [`p${at - 1}`]: "1" })]);
    expect(waitsOf(fullPlanOf(family, ["p0", "p9999"]))).toEqual({ p0: "", p9999: "p0" });
  });

  test("around one hub are ordered without a wait for each pair", () => {
    const [parts, apps] = [many(5000, (at) => [`p${at}`, {}]), many(5000, (at) => [`u${at}`, uses({ hub: "1" })])];
    const hub = uses(many(5000, (at) => [`p${at}`, "1"]));
    const origins = [...Object.keys(parts), ...Object.keys(apps)];
    const { updates } = fullPlanOf({ ...parts, ...apps, hub }, origins);
    expect(updates.flatMap(({ after }) => after)).toHaveLength(9999);
    expect(updates.filter(({ wave }) => wave === 0)).toHaveLength(5000);
  });
});
