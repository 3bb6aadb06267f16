import fc from "fast-check";
import { expect, test } from "vitest";
import { ManifestReader } from "../../src/packages/entries";
import { DEPENDENCY_FIELDS, parseManifest } from "../../src/packages/manifest";
import { seeded } from "../support/fuzz.mjs";

const gap = fc.constantFrom("", "", " ", "\n  ", "\r\n\t");
const word = fc.constantFrom(
  "a",
  "b",
  "c",
  "@s/d",
  "7",
  "__proto__",
  "^1.0.0",
  "x: y",
  "{",
  "}",
  "p,q",
  "\\u0061",
  '\\"dependencies',
  "é",
);
const string = word.map((text) => `"${text}"`);
const objectOf = (key, value) =>
  fc
    .array(fc.tuple(gap, key, gap, gap, value, gap), { maxLength: 4 })
    .map((pairs) => `{${pairs.map(([a, k, b, c, v, d]) => `${a}${k}${b}:${c}${v}${d}`).join(",")}}`);
const field = fc.constantFrom(...DEPENDENCY_FIELDS, "config", "scripts", '\\"dependencies').map((name) => `"${name}"`);
const list = objectOf(string, fc.oneof({ arbitrary: string, weight: 12 }, fc.constantFrom("1", "null")));
const sound = objectOf(
  field,
  fc.oneof({ arbitrary: list, weight: 6 }, objectOf(field, list), fc.constantFrom("null", "[]", '"x"')),
);
const damaged = fc
  .tuple(sound, fc.nat(80), fc.constantFrom(...'",:{}\n'))
  .map(([text, at, sign]) => text.slice(0, at) + sign + text.slice(at + 1));

function outcome(read) {
  try {
    const { manifest, entries } = read();
    const rest = Object.entries(manifest).filter(([key]) => !DEPENDENCY_FIELDS.includes(key));
    return { rest, entries: entries.map(({ field: name, key, value }) => JSON.stringify([name, key, value])).sort() };
  } catch (error) {
    return { code: error.code, message: error.message };
  }
}

test("reading by the line gives what parsing the whole manifest gives, errors included", () => {
  const reader = new ManifestReader();
  fc.assert(
    fc.property(fc.oneof(sound, sound, damaged), (text) => {
      expect(outcome(() => reader.digest(text, "package.json"))).toEqual(
        outcome(() => reader.digestOf(parseManifest(text, "package.json"))),
      );
    }),
    seeded(5000),
  );
});

test("two manifests with the same line share its entry", () => {
  const reader = new ManifestReader();
  const [first, second] = ["a", "b"].map((name) =>
    reader.digest(`{"name":"${name}","dependencies":{"x":"^1.0.0"}}`, "package.json"),
  );
  expect(second.entries[0]).toBe(first.entries[0]);
});
