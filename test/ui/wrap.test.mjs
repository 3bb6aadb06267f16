import fc from "fast-check";
import { expect, test } from "vitest";
import { wrapFor } from "../../src/ui/wrap";
import { seeded } from "../support/fuzz.mjs";

const wrap = (line, columns = 40) => wrapFor({ terminal: { columns } }, [line]);

test("a pipe gets its lines as they are", () => {
  expect(wrapFor({ terminal: undefined }, ["word ".repeat(50)])).toEqual(["word ".repeat(50)]);
});

test("a command in quotes, and a path that is too long, stay whole", () => {
  expect(wrap('The run is unfinished. Run "propagate resume" to go on.')).toEqual([
    "The run is unfinished. Run",
    '  "propagate resume" to go on.',
  ]);
  expect(wrap(`Log: /${"long/".repeat(10)}`)).toEqual([`Log: /${"long/".repeat(10)}`]);
});

test("a wide character takes two columns", () => {
  expect(wrap(`${"漢".repeat(15)} ${"字".repeat(5)}`)).toEqual(["漢".repeat(15), `  ${"字".repeat(5)}`]);
});

test("colour takes no room", () => {
  const line = `\x1b[31m${"a".repeat(20)}\x1b[39m ${"b".repeat(19)}`;
  expect(wrap(line)).toEqual([line]);
});

test("no text is lost, and short words always fit", () => {
  const word = fc.stringMatching(/^[a-z"',.]{1,12}$/);
  fc.assert(
    fc.property(fc.array(word, { maxLength: 60, size: "max" }), fc.integer({ min: 30, max: 100 }), (words, columns) => {
      const lines = wrap(words.join(" "), columns);
      expect(lines.map((line) => line.trim()).join(" ")).toBe(words.join(" "));
      expect(lines.filter((line) => line.length > columns)).toEqual([]);
    }),
    seeded(300),
  );
});
