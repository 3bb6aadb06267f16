import fc from "fast-check";
import { expect, test } from "vitest";
import { renderDot, renderMermaid } from "../../src/ui/diagrams";
import { PLAIN } from "../../src/ui/output";
import { renderTree } from "../../src/ui/tree";
import { seeded } from "../support/fuzz.mjs";

/** Each edge is `[dependency, dependent, field, held]`, its ends being positions in `names`. */
function graphOf(names, edges = []) {
  return {
    origin: null,
    nodes: names.map((name, at) => ({ directory: `./${at}`, name, version: "1.0.0" })),
    edges: edges.map(([from, to, field = "dependencies", held = false]) => ({
      dependency: `./${from}`,
      dependent: `./${to}`,
      field,
      held,
    })),
  };
}

const numbered = (length) => Array.from({ length }, (_, at) => `package-${at}`);

test("relations are marked, and a package hangs from what it needs at run time", () => {
  const edges = [
    [0, 1, "peerDependencies"],
    [0, 1, "devDependencies"],
    [0, 2, "devDependencies"],
    [1, 2, "optionalDependencies", true],
  ];
  const graph = graphOf(["a", "b", "c"], edges);
  expect(renderTree({ ...graph, origin: "./0" }, PLAIN).slice(0, 4)).toEqual([
    "a 1.0.0",
    "├─ b 1.0.0 (peer, dev)",
    "│  └─ c 1.0.0 (optional, held)",
    "└─ also (dev): c",
  ]);
  expect(
    renderTree(graph, PLAIN)
      .join("\n")
      .match(/(?<=^ {2})[a-z]+/gm),
  ).toEqual(["also", "dev", "peer", "optional", "held"]);
  expect(renderMermaid(graph).slice(4)).toEqual(["  n0 -->|peer| n1", "  n0 -.-> n2", "  n1 -->|optional, held| n2"]);
  expect(renderDot(graph)).toContain('  n1 -> n2 [constraint=false, label="optional, held"];');
});

test("what hangs from a cycle is drawn below it", () => {
  const edges = [
    [1, 2],
    [2, 1],
    [2, 0],
  ];
  expect(renderTree(graphOf(["app", "left", "right"], edges), PLAIN).slice(0, 2)).toEqual([
    "right 1.0.0",
    "├─ left 1.0.0",
  ]);
});

test("packages of one name are told apart", () => {
  expect(renderTree(graphOf(["a", "a"]), PLAIN)).toEqual(["a [./0] 1.0.0", "a [./1] 1.0.0"]);
});

test("any tree, cycles included, gives each package one line and shows each relation once, in 80 columns", () => {
  const edge = fc.tuple(fc.nat(49), fc.nat(49), fc.constantFrom("dependencies", "devDependencies"));
  const edges = fc.uniqueArray(edge, { selector: ([from, to]) => `${from} ${to}`, maxLength: 400, size: "max" });
  fc.assert(
    fc.property(edges, (some) => {
      const lines = renderTree(graphOf(numbered(50), some), PLAIN);
      const homes = lines
        .filter((line) => !line.includes("goes on below"))
        .join()
        .match(/package-\d+(?= 1\.0\.0)/g);
      const below =
        lines
          .filter((line) => !line.startsWith("package"))
          .join()
          .match(/package-/g) ?? [];
      expect(homes.sort()).toEqual(numbered(50).sort());
      expect(below).toHaveLength(some.length);
      expect(lines.filter((line) => line.length > 80)).toEqual([]);
    }),
    seeded(100),
  );
});

test("a chain 10,000 deep is drawn whole, in 80 columns", () => {
  const names = numbered(10_000);
  const chain = names.slice(1).map((_, at) => [at, at + 1]);
  const lines = renderTree(graphOf(names, chain), PLAIN);
  expect(lines.filter((line) => line.includes("└─"))).toHaveLength(9999);
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
});

test.each([
  ["@scope/a_b.js", "@scope/a_b.js", "@scope/a_b.js"],
  ['a"]\\', "a#34;#93;#92;", 'a\\"]\\\\'],
  ["<b>&lt;#35;", "#60;b#62;#38;lt#59;#35;35#59;", "<b>&amp;lt;#35;"],
  ["`_a_`*%%", "#96;#95;a_#96;#42;#37;#37;", "`_a_`*%%"],
  ["\x1b\n", "#92;u001b#92;u000a", "\\\\u001b\\\\u000a"],
])("the name %j stays text in Mermaid and DOT", (name, mermaid, dot) => {
  expect(renderMermaid(graphOf([name]))[1]).toBe(`  n0["${mermaid} 1.0.0"]`);
  expect(renderDot(graphOf([name]))[3]).toBe(`  n0 [label="${dot} 1.0.0"];`);
});

test("a name stays text in the tree", () => {
  expect(renderTree(graphOf(["\x1b[2J\n\u202e"]), PLAIN)).toEqual(["\\u001b[2J\\u000a\\u202e 1.0.0"]);
});
