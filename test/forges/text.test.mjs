import { expect, test } from "vitest";
import { inert, inertTitle } from "../../src/forges/text";

/** Shows each word joiner as a bar. */
const shown = (text) => text.replaceAll("\u2060", "|");

test.each([
  ["@acme/core", "`@acme/core`"],
  ["core@1.0.1", "`core@1.0.1`"],
  ["thanks @reviewer", "`thanks @|reviewer`"],
  ["fixes #12", "`fixes #|12`"],
  ["/merge", "`/merge`"],
  ["one\n/close\r\n", "`one\\u000a/close\\u000d\\u000a`"],
  ["<img src=x> [a](http://127.0.0.1/)", "`<img src=x> [a](http://127.0.0.1/)`"],
  ["` <b> ``", "``` ` <b> `` ```"],
  [" ", ""],
])("in a body, %j is %j", (text, expected) => {
  expect(shown(inert(text))).toBe(expected);
});

test.each([
  "chore: release core 1.0.1",
  "chore(release): core@1.0.1-rc.1",
  "feat!: read UTF-8",
  "fix(deps): update core to 1.0.1",
])("the title %j stays as it is", (subject) => {
  expect(inertTitle(subject)).toBe(subject);
});

test.each([
  ["fix(deps): update @acme/core to 1.0.1", "fix(deps): update `@acme/core` to 1.0.1"],
  ["release @acme/core@1.0.1, @acme/ui.", "release `@acme/core@1.0.1`, `@acme/ui`."],
  ["ask @reviewer,@all", "ask @|reviewer,@|all"],
  ["one ` before @acme/core", "one ` before @|acme/core"],
  ["escaped \\@acme/core", "escaped \\@|acme/core"],
  ["Fixes #1, team/core#2, GH-3 and !4", "Fixes #|1, team/core#|2, GH-|3 and !|4"],
  ["closes http://127.0.0.1/team/core/-/issues/5", "closes http://127.0.0.1/team/core/-/issues/|5"],
  ["Resolves CORE-6", "Resolves CORE-|6"],
  ["two\nlines", "two\\u000alines"],
])("the title of %j is %j", (subject, expected) => {
  expect(shown(inertTitle(subject))).toBe(expected);
});

test.each([
  ["plain words", "word ".repeat(100)],
  ["scoped names", "@a/b ".repeat(100)],
  ["references", "#1".repeat(200)],
])("a long title of %s is cut to what a forge takes", (_, subject) => {
  const title = inertTitle(subject);

  expect(title.length).toBeLessThanOrEqual(255);
  expect(title).toMatch(/…$/);
  expect(title.split("`").length % 2).toBe(1);
});
