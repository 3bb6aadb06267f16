import { describe, expect, test } from "vitest";
import { toBatches } from "../../src/plan/batches";
import { replan } from "../../src/plan/replan";
import { fullPlanOf, inWorkspace, planOf } from "../support/memory.mjs";

const uses = (dependencies, rest) => ({ dependencies, ...rest });
const FAMILY = { core: "1.0.0", server: uses({ core: "^1.0.0" }), site: uses({ server: "1" }), tool: "1.0.0" };

/** One line for each update: what it is, and what it waits for. */
function orderOf(updates) {
  const nameOf = ({ pkg, followUp }) => `${pkg.name}${followUp ? "+" : ""}`;
  const byId = new Map(updates.map((update) => [update.id, update]));
  return updates.map((update) => {
    const moved = update.refreshes ? ` (${update.refreshes.map((one) => one.package).join(" ")})` : "";
    const after = [...new Set(update.after)].flatMap((id) => byId.get(id) ?? []).map(nameOf);
    return `${nameOf(update)}${moved}${after.length > 0 ? ` after ${after.sort().join(" ")}` : ""}`;
  });
}

test("a lockfile with old copies gets an update without a version, after their releases", () => {
  expect(planOf(FAMILY, "core", { stale: { site: ["server", "core"] } }).updates[2]).toEqual({
    directory: "./site",
    name: "site",
    wave: 2,
    followUp: false,
    lockfileOnly: true,
    publish: false,
    version: null,
    ranges: [],
    because: ["core", "server"],
  });
});

test.each([
  [
    "that is updated anyway gets no second update",
    {},
    "core",
    { stale: { server: ["core"] } },
    ["core", "server after core"],
  ],
  [
    "that is released anyway waits for the release",
    {},
    ["core", "tool"],
    { stale: { tool: ["server"] } },
    ["core", "server after core", "tool after server"],
  ],
  [
    "that must be released first gets a follow-up",
    {},
    "core",
    { stale: { core: ["core", "server"] } },
    ["core", "server after core", "core+ (core server) after core server"],
  ],
  [
    "that has a follow-up gets no other",
    { core: { devDependencies: { server: "^1.0.0" } } },
    "core",
    { stale: { core: ["core"] } },
    ["core", "server after core", "core+ after core server"],
  ],
  [
    "waits for nothing where the version is out",
    {},
    "core",
    { bump: "none", stale: { server: ["core"], site: ["core"] } },
    ["server (core)", "site (core)"],
  ],
  [
    "that is an origin with the bump none gets a follow-up",
    {},
    "core",
    { bump: "none", stale: { core: ["core"] } },
    ["core+ (core)"],
  ],
])("a package %s", (_, changes, origins, options, expected) => {
  expect(orderOf(fullPlanOf({ ...FAMILY, ...changes }, origins, options).updates)).toEqual(expected);
});

describe("a workspace", () => {
  const inKit = (members) => {
    const all = inWorkspace({ kit: { private: true }, ...members });
    all.kit.workspace.directory = "./kit";
    return { core: "1.0.0", ...all };
  };
  const batchesOf = (updates) =>
    toBatches(updates, ({ pkg }) => (pkg.name === "core" ? undefined : "./kit")).map(({ ids }) => ids);

  test("moves the copies in the install of a member's update", () => {
    const { updates } = fullPlanOf(inKit({ a: {} }), ["a", "core"], { stale: { kit: ["core"] } });
    expect(orderOf(updates)).toEqual(["core", "a after core"]);
  });

  test("moves a copy of its own member once that is published", () => {
    const { updates } = fullPlanOf(inKit({ a: {} }), "a", { stale: { kit: ["a"] } });
    expect([orderOf(updates), batchesOf(updates)]).toEqual([
      ["a", "kit (a) after a"],
      [[0], [1]],
    ]);
  });
});

test.each([
  [[], ["core", "server after core", "site (core server) after core server"]],
  [["./server"], ["core", "site (core) after core"]],
  [["./site"], ["core", "server after core"]],
  [["./core"], []],
])("planning again without %j keeps a lockfile's update for the releases that stand", (dropped, expected) => {
  const plan = fullPlanOf(FAMILY, "core", { stale: { site: ["core", "server"] } });
  expect(orderOf(replan(plan, new Set(dropped), new Set()))).toEqual(expected);
});

test.each([
  ["takes the new version", uses({ core: "1 - 3" }), {}, true],
  ["takes it for development", { devDependencies: { core: "*" } }, {}, true],
  ["takes it under --cascade needed", uses({ core: "^1.0.0" }), { cascade: "needed" }, true],
  ["has no lockfile", uses({ core: "1 - 3" }), { locked: [] }, false],
  ["is updated", uses({ core: "^1.0.0" }), {}, false],
  ["is held", uses({ core: "^0.9.0" }), {}, false],
  ["is left out", uses({ core: "1 - 3" }), { ignored: ["app"] }, false],
  ["asks for that version already", uses({ core: "^1.0.0" }), { bump: "none" }, false],
])("without --refresh, a note names a dependent that %s: %j %j %s", (_, app, options, isNamed) => {
  const { notes } = fullPlanOf({ core: "1.0.0", app }, "core", { locked: ["app", "core"], ...options });
  expect(notes).toEqual(isNamed ? [expect.stringMatching(/: app\. --refresh/)] : []);
});
