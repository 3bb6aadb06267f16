import { expect, test } from "vitest";
import { packagesBetween } from "../../src/plan/between";
import { packagesOf } from "../support/memory.mjs";

const on = (field, ...names) => ({ [field]: Object.fromEntries(names.map((name) => [name, "^1.0.0"])) });
const uses = (...names) => on("dependencies", ...names);

test.each([
  ["both sides of a diamond", { a: uses("core"), b: uses("core"), end: uses("a", "b") }, "a b"],
  [
    "no side branch, and nothing beyond the end",
    { a: uses("core"), b: "1.0.0", end: uses("core", "b"), c: uses("end") },
    "",
  ],
  ["a peer", { a: on("peerDependencies", "core"), end: uses("a") }, "a"],
  ["what the end develops with", { a: uses("core"), end: on("devDependencies", "a") }, "a"],
  ["nothing that only develops with the origin", { a: on("devDependencies", "core"), end: uses("a") }, ""],
  [
    "nothing that is reached only through an ignored package",
    { a: uses("core"), ignored: uses("a"), end: uses("ignored") },
    "",
  ],
  ["a cycle on the way", { a: uses("core", "b"), b: uses("a"), end: uses("a") }, "a b"],
])("between an origin and an end: %s", (_, family, expected) => {
  const packages = packagesOf({ core: "1.0.0", ...family });
  const named = (name) => packages.filter((pkg) => pkg.name === name);
  const found = packagesBetween(packages, new Set(named("ignored")), named("core"), named("end"));
  expect(
    [...found]
      .map(({ name }) => name)
      .sort()
      .join(" "),
  ).toBe(`${expected} core end`.trim());
});
