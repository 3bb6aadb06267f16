import fc from "fast-check";
import { expect, test } from "vitest";
import { addEntry } from "../../src/conventions/changelog";

const ENTRY = { version: "1.0.1", date: "2026-01-31", items: ["Fix it"] };

/** In each file, what stands between `{{` and `}}` is what the entry adds. */
const STYLES = {
  "no file": "{{# Changelog\n\n## 1.0.1 - 2026-01-31\n\n- Fix it\n}}",
  "a title alone, without a final newline": "# Changes{{\n\n## 1.0.1 - 2026-01-31\n\n- Fix it\n}}",
  "Keep a Changelog":
    "# Changelog\n\nAll notable changes.\n\n## [Unreleased]\n\n{{## [1.0.1] - 2026-01-31\n\n- Fix it\n\n}}## [1.0.0] - 2020-01-01\n\n### Added\n\n- All\n\n[1.0.0]: https://example.invalid\n",
  "notes under Unreleased": "## Unreleased\n\n{{## 1.0.1\n\n* Fix it\n}}* Mine\n\n## 1.0.0\n\n* All\n",
  "sections under Unreleased":
    "## [Unreleased]\n\n{{## [1.0.1]\n\n- Fix it\n\n}}### Fixed\n\n- Mine\n\n## [1.0.0]\n\n- All\n",
  "conventional-changelog":
    "{{## 1.0.1 (2026-01-31)\n\n* Fix it\n\n}}## [1.0.0](https://example.invalid/compare/v0.9.0...v1.0.0) (2020-01-01)\n\n\n### Bug Fixes\n\n* all\n",
  "an anchor above each heading":
    '# Change Log\n\n{{# 1.0.1 (2026-01-31)\n\n* Fix it\n\n}}<a name="1.0.0"></a>\n# 1.0.0 (2020-01-01)\n\n* all\n',
  "an anchor in each heading": '{{## 1.0.1\n\n- Fix it\n\n}}## <a name="1.0.0"></a>1.0.0\n\n- All\n',
  "small headings":
    "{{## <small>1.0.1 (2026-01-31)</small>\n\n* Fix it\n\n}}## <small>1.0.0 (2020-01-01)</small>\n\n* all\n",
  changesets: "# core\n\n{{## 1.0.1\n\n- Fix it\n\n}}## 1.0.0\n\n### Major Changes\n\n- abc1234: All\n",
  "underlined headings":
    "{{1.0.1 / 2026-01-31\n==========\n\n  * Fix it\n\n}}1.0.0 / 2020-01-01\n==========\n\n  * All\n",
  "tight lists": "{{### v1.0.1\n+ Fix it\n\n}}### v1.0.0\n+ All\n",
  "a title after the version": '{{## v1.0.1\n\n- Fix it\n\n}}## v1.0.0 "Aardvark"\n\n- All\n',
  "the date first": "{{## 2026-01-31, Version 1.0.1\n\n- Fix it\n\n}}## 2020-01-01, Version 1.0.0 (Current)\n\n- All\n",
  "the version in parentheses": "{{## 2026-01-31 (1.0.1)\n\n- Fix it\n\n}}## 2020-01-01 (1.0.0)\n\n- All\n",
  "a prerelease on top": "{{## core@1.0.1\n\n- Fix it\n\n}}## core@1.0.1-rc.1\n\n- All\n",
  "bold lines for headings": "# Log\n\n{{**1.0.1**\n\n- Fix it\n\n}}**1.0.0**\n\n- All\n",
  "plain lines for headings": "{{v1.0.1:\n  - Fix it\n\n}}v1.0.0:\n  - All\n",
  "dates without versions": "# Log\n\n{{### 1.0.1 - 2026-01-31\n\n- Fix it\n\n}}### 2020-01-01\n\n- All\n",
  "a template in a comment": "<!--\n## Unreleased\n## 0.0.0\n-->\n\n{{## 1.0.1\n\n- Fix it\n\n}}## 1.0.0\n\n- All\n",
  "an example in a fence": "```\n## 1.0.1\n```\n\n{{## 1.0.1\n\n- Fix it\n\n}}## 1.0.0\n\n* * *\n\n- All\n",
  CRLF: "# Log\r\n\r\n{{## 1.0.1\r\n\r\n- Fix it\r\n\r\n}}## 1.0.0\r\n\r\n- All\r\n",
  "a byte-order mark": "\uFEFF{{## 1.0.1\n\n- Fix it\n\n}}## 1.0.0\n\n- All",
};

const without = (file) => file.replace(/\{\{.*\}\}/s, "");

test.each(Object.entries(STYLES))("an entry follows the style of %s", (_, file) => {
  expect(addEntry(without(file), ENTRY)).toBe(file.replace(/\{\{|\}\}/g, ""));
});

test.each([
  ["notes", "## Unreleased\n\n{{## 1.0.1\n\n}}* Mine\n\n## 1.0.0\n\n* All\n"],
  ["notes in sections", "## Unreleased\n\n{{## 1.0.1\n\n}}### Fixed\n\n- Mine\n\n## 1.0.0\n\n- All\n"],
  ["empty sections", "## Unreleased\n\n{{## 1.0.1\n\n- A commit\n\n}}### Fixed\n\n## 1.0.0\n\n- All\n"],
  ["a comment", "## Unreleased\n\n{{## 1.0.1\n\n- A commit\n\n}}<!-- Add yours -->\n\n## 1.0.0\n\n- All\n"],
])("commits are listed only where there are no notes under Unreleased: %s", (_, file) => {
  expect(addEntry(without(file), { ...ENTRY, items: [], subjects: ["A commit"] })).toBe(file.replace(/\{\{|\}\}/g, ""));
});

test.each(["1.0.1", "2.0.0-rc.1", "2.0.0-pre-alpha.1", "2.0.0-0", "2.0.0-2026-01-31"])(
  "%s is added once, in any style",
  (version) => {
    for (const file of Object.values(STYLES).map(without)) {
      const once = addEntry(file, { ...ENTRY, version });
      expect(once).not.toBe(file);
      expect(addEntry(once, { ...ENTRY, version, date: "2026-02-01" })).toBe(once);
    }
  },
);

test.each([
  ["fix(parser): keep snake_case & #12", "fix(parser): keep snake_case & #12"],
  ["# 9.9.9", "\\# 9.9.9"],
  ["<img src=x> &amp;", "\\<img src=x> \\&amp;"],
  ["[a](b) `c` *d* _e_ ~f~", "\\[a\\](b) \\`c\\` \\*d\\* \\_e_ \\~f\\~"],
  ["1. first", "1\\. first"],
  ["    indented", "indented"],
  ["red\x1b[31m\n## 9.9.9", "red\\\\u001b\\[31m\\\\u000a## 9.9.9"],
  ["$& $1", "$& $1"],
])("the subject %j stays text", (subject, written) => {
  expect(addEntry("## 1.0.0\n", { ...ENTRY, items: [subject] })).toBe(`## 1.0.1\n- ${written}\n\n## 1.0.0\n`);
});

test("whatever a file holds, an entry only inserts text, and does so once", () => {
  const line = fc.constantFrom(
    ...Object.values(STYLES)
      .flatMap((file) => without(file).split("\n"))
      .filter((text) => !/```|<!--|1\.0\.1|\uFEFF/.test(text)),
  );
  const property = fc.property(fc.array(line), fc.string(), (lines, subject) => {
    const before = ["# Log", ...lines].join("\n");
    const after = addEntry(before, { ...ENTRY, items: [subject] });
    let same = 0;
    while (same < before.length && before[same] === after[same]) same++;
    expect(after.endsWith(before.slice(same))).toBe(true);
    expect(addEntry(after, ENTRY)).toBe(after);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each(["## 1.0.1 (Unreleased)", "## [1.1.0] - unreleased", "v1.0.1 / Unreleased\n==="])(
  "the entry's heading takes the place of %j, and keeps its notes",
  (heading) => {
    const file = (top) => `# Log\n\n${top}\n- Mine\n\n## 1.0.0 (2020-01-01)\n\n- All\n`;
    expect(addEntry(file(`${heading}\n`), { ...ENTRY, subjects: ["A commit"] })).toBe(
      file("## 1.0.1 (2026-01-31)\n\n- Fix it"),
    );
  },
);
