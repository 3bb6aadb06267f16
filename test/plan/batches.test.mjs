import fc from "fast-check";
import { expect, test } from "vitest";
import { toBatches } from "../../src/plan/batches";

/** A name's first letter is its workspace, unless it is `x`. A use is linked within a workspace, unless it ends in `!`. */
function plan(uses, apart = {}) {
  const names = Object.keys(uses);
  return names.map((name, id) => {
    const changes = uses[name].map((use) => ({
      target: use.replace("!", ""),
      linked: use[0] === name[0] && !use.endsWith("!"),
    }));
    const apartFrom = (apart[name] ?? []).map((other) => names.indexOf(other));
    const after = [...changes.map(({ target }) => names.indexOf(target)), ...apartFrom];
    return { id, pkg: { directory: name }, changes, after, apartFrom };
  });
}

const workspaceOf = ({ pkg }) => (pkg.directory[0] === "x" ? undefined : pkg.directory[0]);

test.each([
  ["packages outside a workspace go alone", { x1: [], x2: [], x3: ["x1"] }, ["x1", "x2", "x3"]],
  ["a linked chain goes together", { a1: [], a2: ["a1"], a3: ["a2"] }, ["a1 a2 a3"]],
  ["a sibling that is installed from the registry comes first", { a1: [], a2: ["a1!"] }, ["a1", "a2"]],
  [
    "a chain that leaves and comes back splits the workspace",
    { a1: [], x1: ["a1"], a2: ["a1", "x1"] },
    ["a1", "x1", "a2"],
  ],
  [
    "members wait for each other where nothing needs the first",
    { x1: [], a1: ["x1"], x2: ["x1"], a2: ["x2"] },
    ["x1", "x2", "a1 a2"],
  ],
  ["two workspaces that need each other take turns", { a1: [], b1: [], a2: ["b1"], b2: ["a1"] }, ["b1", "a1 a2", "b2"]],
])("%s", (_, uses, expected) => {
  const names = Object.keys(uses);
  expect(toBatches(plan(uses), workspaceOf).map(({ ids }) => ids.map((id) => names[id]).join(" "))).toEqual(expected);
});

test("a batch's priority is the length of the longest chain that waits for it", () => {
  const batches = toBatches(plan({ x1: [], x2: [], a1: ["x1"], a2: ["a1"], x3: ["a2"] }), workspaceOf);
  expect(batches.map(({ priority }) => priority)).toEqual([4, 1, 3, 1]);
});

test("on any plan, each update is in one batch, after all that it needs, and a workspace's batches never overlap", () => {
  const row = fc.record({
    home: fc.constantFrom("a", "b", "x"),
    uses: fc.array(fc.tuple(fc.nat(), fc.constantFrom("", "", "!", "apart")), { maxLength: 3 }),
  });
  const property = fc.property(fc.array(row, { maxLength: 14, size: "max" }), (rows) => {
    const names = rows.map(({ home }, at) => home + at);
    const chosen = (keep) =>
      Object.fromEntries(
        rows.map(({ uses }, at) => [
          names[at],
          at === 0 ? [] : uses.flatMap(([other, kind]) => keep(names[other % at], kind)),
        ]),
      );
    const updates = plan(
      chosen((name, kind) => (kind === "apart" ? [] : name + kind)),
      chosen((name, kind) => (kind === "apart" ? name : [])),
    );
    const batches = toBatches(updates, workspaceOf);

    expect(batches.flatMap(({ ids }) => ids).sort((a, b) => a - b)).toEqual(updates.map(({ id }) => id));
    const awaited = [];
    for (const { after } of batches) awaited.push(new Set(after.flatMap((at) => [at, ...awaited[at]])));
    const position = (id) => batches.findIndex(({ ids }) => ids.includes(id));
    for (const update of updates) {
      const own = position(update.id);
      for (const id of update.after) {
        const onDisk =
          !update.apartFrom.includes(id) &&
          update.changes.every(({ target, linked }) => linked || target !== names[id]);
        expect(awaited[own].has(position(id)) || (position(id) === own && onDisk)).toBe(true);
      }
      for (const other of updates.filter(({ id }) => position(id) <= own && id !== update.id)) {
        const areSiblings = workspaceOf(update) !== undefined && workspaceOf(update) === workspaceOf(other);
        if (position(other.id) === own) expect(areSiblings).toBe(true);
        else if (areSiblings) expect(awaited[own].has(position(other.id))).toBe(true);
      }
    }
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
});
