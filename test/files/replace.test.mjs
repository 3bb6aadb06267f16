import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { replaceStrings } from "../../src/files/replace";
import { parseManifest } from "../../src/packages/manifest";
import { resultOrRefusal, seeded } from "../support/fuzz.mjs";
import { errorOf } from "../support/memory.mjs";

const VERSION = { path: ["version"], from: "1.0.9", to: "1.0.10" };
const RANGE = { path: ["dependencies", "@scope/lib"], from: ">=1.0.0 <2", to: ">=1.0.1 <2" };

function isValidJson(text) {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

describe("in JSON", () => {
  test("only the changed strings differ, whatever the formatting", () => {
    const gap = fc.constantFrom("", " ", "\t", "\n", "\r\n", "\n    ", "\r\n\t\t");
    const spelling = fc.constantFrom(
      (text) => text,
      (text) => text.replace(/[<>]/g, (sign) => `\\u00${sign.charCodeAt(0).toString(16)}`).replace("/", "\\/"),
    );
    const other = fc.jsonValue({ maxDepth: 2 }).map((value) => JSON.stringify(value));
    fc.assert(
      fc.property(
        fc.array(gap, { minLength: 40, maxLength: 40 }),
        spelling,
        other,
        fc.constantFrom("", "\uFEFF"),
        (gaps, spell, filler, mark) => {
          const written = (version, range) => {
            const decoy = ['"config"', ":", "{", '"version"', ":", '"1.0.9"', "}"];
            const dependencies = ['"dependencies"', ":", "{", spell('"@scope/lib"'), ":", spell(`"${range}"`), "}"];
            const tokens = [
              "{",
              ...decoy,
              ",",
              '"9"',
              ":",
              filler,
              ",",
              '"version"',
              ":",
              `"${version}"`,
              ",",
              ...dependencies,
              "}",
              "",
            ];
            return mark + tokens.map((token, at) => gaps[at] + token).join("");
          };
          expect(replaceStrings(written(VERSION.from, RANGE.from), "package.json", [VERSION, RANGE])).toBe(
            written(VERSION.to, RANGE.to),
          );
        },
      ),
      seeded(500),
    );
  });

  test("any string can become any other", () => {
    const text = fc.string({ unit: fc.constantFrom(...'ab"\\\n/é😀$&') });
    fc.assert(
      fc.property(text, text, text, (key, from, to) => {
        const edited = replaceStrings(JSON.stringify({ [key]: from }), "package.json", [{ path: [key], from, to }]);
        expect(JSON.parse(edited)).toEqual({ [key]: to });
      }),
      seeded(1000),
    );
  });

  test("an edit is safe to repeat, and refuses a value that it does not expect", () => {
    expect(replaceStrings('{"version":"1.0.10"}', "package.json", [VERSION])).toBe('{"version":"1.0.10"}');
    for (const text of ['{"version":"2.0.0"}', "{}", '{"version":["1.0.9"]}']) {
      expect(errorOf(() => replaceStrings(text, "package.json", [VERSION])).code).toBe("manifest-changed");
    }
  });

  test("a damaged manifest is read and edited, or refused with one of our errors", () => {
    const sound = JSON.stringify(
      { name: "a", version: "1.0.9", files: ["x", { y: 1 }], dependencies: { "@scope/lib": RANGE.from } },
      null,
      1,
    );
    const damage = fc.tuple(
      fc.nat(sound.length),
      fc.nat(6),
      fc.oneof(
        fc.constantFrom(...'{}[]",:\\/*\0 ', "null", '"version":"1",', "//", "\uFEFF"),
        fc.string({ unit: "binary", maxLength: 3 }),
      ),
    );
    let accepted = 0;
    fc.assert(
      fc.property(fc.array(damage, { maxLength: 3 }), (damages) => {
        const text = damages.reduce(
          (rest, [at, length, insert]) => rest.slice(0, at) + insert + rest.slice(at + length),
          sound,
        );
        const parseIt = () => parseManifest(text, "package.json");
        const manifest = resultOrRefusal(parseIt);
        const isJson = isValidJson(text.replace(/^\uFEFF/, ""));
        if (!manifest) {
          expect(errorOf(parseIt).message).toMatch(isJson ? /written twice|must be|JSON object/ : /not valid JSON/);
          return;
        }
        expect(isJson).toBe(true);
        accepted++;
        const edit = () => replaceStrings(text, "package.json", [VERSION]);
        if ([VERSION.from, VERSION.to].includes(manifest.version)) {
          expect(parseManifest(edit(), "package.json")).toEqual({ ...manifest, version: VERSION.to });
        } else {
          expect(errorOf(edit).code).toBe("manifest-changed");
        }
      }),
      seeded(3000),
    );
    expect(accepted).toBeGreaterThan(0);
  });
});

describe("in YAML", () => {
  const entry = { path: ["catalog", "lib"], from: "^1.0.0", to: "^1.0.0 || ^2.0.0" };

  test.each([
    "catalog:\n  lib: RANGE # why\n",
    "# top\r\ncatalog:\r\n    'lib':   'RANGE'",
    '\uFEFFcatalog: { other: ^1.0.0, lib: "RANGE" }\n',
  ])("%j keeps its comments and quotes", (template) => {
    const edited = replaceStrings(template.replace("RANGE", entry.from), "pnpm-workspace.yaml", [entry]);
    expect(edited).toBe(template.replace("RANGE", entry.to));
    expect(parse(edited).catalog.lib).toBe(entry.to);
  });

  test("a value that an anchor shares is refused", () => {
    const error = errorOf(() =>
      replaceStrings("catalog:\n  lib: &v ^1.0.0\n  other: *v\n", "pnpm-workspace.yaml", [entry]),
    );
    expect(error.message).toContain("anchor");
  });
});
