import { readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { parse } from "jsonc-parser";
import { expect, test } from "vitest";
import { editConfig } from "../../src/config/edit";
import { editedText } from "../../src/config/rewrite";
import { seeded } from "../support/fuzz.mjs";
import { FORMS } from "./forms.mjs";
import { useConfigRoot } from "./root.mjs";

const rootWith = useConfigRoot();
const add = (value, key = "a") => ({ path: [key, -1], value });
const drop = (...path) => ({ path, value: undefined });

function edited(content, ...edits) {
  const root = rootWith(content);
  editConfig(root, edits);
  return readFileSync(join(root, ".propagaterc"));
}

test.each([
  ["fills an empty file", "", add(1), '{\n  "a": [\n    1\n  ]\n}\n'],
  ["goes below a lone comment", "// c", { path: ["a"], value: 1 }, '// c\n{\n  "a": 1\n}\n'],
  ["keeps a list on its line", '{\n  "a": [1],\n  "b": [2,3]\n}', add(2), '{\n  "a": [1, 2],\n  "b": [2,3]\n}'],
  ["opens an empty list", '{\n    "a": []\n}', add(1), '{\n    "a": [\n        1\n    ]\n}'],
  ["leaves a comment with its entry", '{"a": [\n 1 // one\n]}', add(2), '{"a": [\n 1, // one\n 2\n]}'],
  ["keeps a trailing comma", '{"a": [\n 1,\n]}', add(2), '{"a": [\n 1,\n 2,\n]}'],
  ["replaces only the value", '{"a" :1 /* c */}', { path: ["a"], value: 2 }, '{"a" :2 /* c */}'],
  ["removes a first entry", '{"a": [1, 2]}', drop("a", 0), '{"a": [2]}'],
  ["removes a last entry", '{ "a": 1, "b": 2 }', drop("b"), '{ "a": 1 }'],
  ["removes an entry's line", '{\n  "a": 1, // one\n  "b": 2\n}', drop("b"), '{\n  "a": 1 // one\n}'],
  ["keeps a removed entry's comment", '{\n  "a": 1, // one\n  "b": 2\n}', drop("a"), '{\n  // one\n  "b": 2\n}'],
  ["removes nothing that is not there", "// c", drop("a", "b"), "// c"],
])("an edit %s", (_, text, edit, expected) => {
  expect(editedText(text, [edit])).toBe(expected);
});

test.each(Object.entries(FORMS))("a file with %s keeps its form, comments and unknown keys", (_, save) => {
  const start = '// Café\n{\n  "version": "1.3",\n  "mine": [1,2]';
  expect(edited(save(`${start}\n}\n`), add("süd", "directories"))).toEqual(
    save(`${start},\n  "directories": [\n    "süd"\n  ]\n}\n`),
  );
});

test("a file in a legacy code page keeps its bytes, and gets escapes", () => {
  expect(edited(Buffer.from('// Café\n{"exclude": ["a"]}', "latin1"), add("é日", "exclude")).toString("latin1")).toBe(
    '// Café\n{"exclude": ["a", "\\u00e9\\u65e5"]}',
  );
});

test("an edit that would spoil the file writes nothing", () => {
  const root = rootWith("{}");
  expect(() => editConfig(root, [add("", "exclude")])).toThrow('"exclude[0]" must be');
  expect(readFileSync(join(root, ".propagaterc"), "utf8")).toBe("{}");
});

test("in any layout, edits give the right values and keep every comment", () => {
  const gap = fc.constantFrom("", " ", "\n", "\r\n\t", "\n  ", " /* #, ] */ ", ' // #, "}\n', "//#\r ", "// #  \r\n");
  const words = fc.array(fc.string({ unit: fc.constantFrom(...'a,]"/*\\ é') }), { maxLength: 3 });
  const step = fc.tuple(fc.constantFrom("a", "b", "new"), fc.option(fc.nat(), { freq: 2 }));
  const inputs = [words, words, fc.boolean(), fc.infiniteStream(gap), fc.array(step, { minLength: 1, maxLength: 6 })];

  fc.assert(
    fc.property(...inputs, (a, b, trailing, gaps, steps) => {
      let count = 0;
      const comma = (isLast) => (isLast && !trailing ? [] : [","]);
      const list = (items) => items.flatMap((item, at) => [JSON.stringify(item), ...comma(at === items.length - 1)]);
      const tokens = [
        "",
        "{",
        '"a"',
        ":",
        "[",
        ...list(a),
        "]",
        ",",
        '"b"',
        ":",
        "[",
        ...list(b),
        "]",
        ...comma(true),
        "}",
      ];
      const text = tokens.map((token) => token + gaps.next().value.replace("#", `#${count++}`)).join("");

      const model = { a: [...a], b: [...b] };
      const edits = steps.map(([key, position]) => {
        if (position !== null && model[key]?.length > 0) {
          const at = position % model[key].length;
          model[key].splice(at, 1);
          return drop(key, at);
        }
        model[key] = [...(model[key] ?? []), "added"];
        return add("added", key);
      });

      const result = editedText(text, edits);
      const errors = [];
      const comments = (source) => source.match(/\/\* #.*?\*\/|\/\/ ?#.*/g);
      expect(parse(result, errors, { allowTrailingComma: trailing })).toEqual(model);
      expect(errors).toEqual([]);
      expect(comments(result)).toEqual(comments(text));
    }),
    seeded(1000),
  );
});
