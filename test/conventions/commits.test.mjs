import { expect, test } from "vitest";
import { postversionNotices, sortVersionScripts } from "../../src/checks/scripts";
import { splitFormat } from "../../src/config/formats";
import { commitMessage } from "../../src/conventions/commit-message";
import { shipsOf } from "../../src/conventions/conventional";
import { publishedChangeTest } from "../../src/conventions/packed-paths";
import { formOfSubject } from "../../src/conventions/subject";
import { fullPlanOf } from "../support/memory.mjs";
import { placeholder } from "../support/runs.mjs";

const [NAME, VERSION] = ["name", "version"].map(placeholder);

test.each([
  ["1.2.0", "1.2.1"],
  ["Cut v1.2.0 (#41)", "Cut v1.2.1"],
  ["build: ship 1.2.0 🎉 (#41) [skip ci]", "build: ship 1.2.1 🎉"],
  ["[ci skip] Version 1.2.0.", "Version 1.2.1."],
  ["chore!: drop Node 16 in 1.2.0", undefined],
  ["feat: add streams, bump to 1.2.0", undefined],
  ["fix: crash on empty input, bump to 1.2.0", undefined],
  ["fix: release 1.2.0", "fix: release 1.2.1"],
  ["Release 1.2.0: drop support for Node 14", "Release 1.2.1"],
  ["v1.2.0 - Add dark mode (#7)", "v1.2.1"],
  ["Release 1.2.0 (March 3, 2021)", "Release 1.2.1"],
  ["1.2.0: Release", "1.2.1: Release"],
  ["Ship 1.2.0 to customers", "Ship 1.2.1 to customers"],
  ["Release 1.2.0 (closes #12)", undefined],
  ["ABC-123 Release 1.2.0", "Release 1.2.1"],
  ["ABC-123: Release 1.2.0 (#41)", "Release 1.2.1"],
  ["[ABC-123] [ABC-7] Release 1.2.0", "Release 1.2.1"],
  ["ABC-1, ABC-2 - Release 1.2.0", "Release 1.2.1"],
  ["chore(ABC-123): release 1.2.0", "chore: release 1.2.1"],
  ["chore: ABC-123 release 1.2.0", "chore: release 1.2.1"],
  ["Release 1.2.0 (#41) [sc-91]", "Release 1.2.1"],
  ["Release 1.2.0 (ABC-123) (#41)", "Release 1.2.1"],
  ["Release 1.2.0 ABC-123", "Release 1.2.1"],
  ["Release 1.2.0 for ABC-123", undefined],
  ["abc-72 release 1.2.0", undefined],
  ["Release 1.2.0, ticket 4711", undefined],
  ["Release 1.2.0, see !7", undefined],
  ["Release 1.2.0 https://tracker.test/issues/7", undefined],
  ["chore(base-64): release 1.2.0", "chore(base-64): release 1.2.1"],
  ["BASE-64 1.2.0", "BASE-64 1.2.1"],
  ["ABC123: release 1.2.0", undefined],
  ["[PROJ_123] Release 1.2.0", undefined],
  ["[CU-86a1b2c3d] Release 1.2.0", undefined],
  ["[release/8.0] Bump version to 1.2.0", "[release/8.0] Bump version to 1.2.1"],
  ["[10.2.x] release 1.2.0", "[10.2.x] release 1.2.1"],
  ["chore(vue-2): release 1.2.0", "chore(vue-2): release 1.2.1"],
  ["RELEASE-1.2.0", "RELEASE-1.2.1"],
  ["release(v12.x): i18n 1.2.0", "release(v12.x): i18n 1.2.1"],
  ["chore(sibling): release 1.2.0", undefined],
  [`1.2.0 $& ${VERSION} %s`, `1.2.1 $& ${VERSION} %s`],
  ["chore: release `@acme/parser` 1.2.0 (#3)", "chore: release @acme/parser 1.2.1"],
  ["Release `@\u2060acme/parser@1.2.0`", "Release @acme/parser@1.2.1"],
  ["Publish the packages (#41)", undefined],
  ["Cut 11.2.0", undefined],
  ["Cut 1.2.0-rc.1", undefined],
  ["Bump from 1.1.0 to 1.2.0", undefined],
  ["Initial release 1.2.0", undefined],
  ["Merge branch 'release-1.2.0'", undefined],
  ["chore: release core 1.2.0, sibling 1.2.0", undefined],
])("after the subject %j comes %j", (subject, next) => {
  expect(formOfSubject(subject, "1.2.0", ["base-64"], (name) => name === "sibling")?.join("1.2.1")).toBe(next);
});

test("a version with build metadata is found in its subject", () => {
  expect(formOfSubject("Release 1.2.0+7", "1.2.0+7", [], () => false)).toEqual(["Release ", ""]);
});

function messageOf(family, format) {
  const { updates } = fullPlanOf(family, Object.keys(family));
  const formOf = ({ name }) => format && splitFormat(format, name);
  return commitMessage(updates.map((update) => ({ update, directory: "", moves: [], form: formOf(update.pkg) })));
}

test.each([
  [`v${VERSION}`, "1.0.0", "v1.0.1"],
  [`v${VERSION}`, "2.0.0", "chore: release a 1.0.1, b 2.0.1"],
  [`chore(release): v${VERSION}`, "2.0.0", "chore(release): a v1.0.1, b v2.0.1"],
  [`Ship ${NAME}@${VERSION} now`, "1.0.0", "Ship a@1.0.1, b@1.0.1 now"],
  ["Publish", "2.0.0", "Publish"],
])("one commit for a and b in the form %j, with b at %s, is %j", (format, b, subject) => {
  expect(messageOf({ a: "1.0.0", b }, format).split("\n")[0]).toBe(subject);
});

test("a usual message has a body only where a range moved, and a name is never a placeholder", () => {
  expect(messageOf({ a: { name: VERSION } }, `${NAME} ${VERSION}`)).toBe(`${VERSION} 1.0.1\n`);
  expect(messageOf({ a: {}, b: { dependencies: { a: "^1.0.0" } } }, VERSION)).toContain("\n- a: ^1.0.0 -> ^1.0.1\n");
});

test.each([
  ["feat(parser): more", "", 1, 0],
  ["Feat: more", "", 1, 0],
  ["fix!: less", "", 0, 1],
  ["feat(api)!: other", "", 1, 1],
  ["fix: less", "Why.\n\nBREAKING CHANGE: it is gone", 0, 1],
  ["fix: less", "BREAKING-CHANGE: it is gone", 0, 1],
  ["feature flags: more", "This is no BREAKING CHANGE: all stays", 0, 0],
  ['Revert "feat!: other"', "", 0, 0],
])("%j with the body %j counts as %i feat and %i breaking", (subject, body, features, breaking) => {
  expect(shipsOf({ commits: [{ commit: { subject, body } }] })).toMatchObject({ features, breaking });
});

test.each([
  [{}, "index.js", true],
  [{}, ".github/workflows/ci.yml", false],
  [{}, "test/index.js", false],
  [{}, "package-lock.json", false],
  [{ files: ["index.js"] }, "scripts/deploy.js", false],
  [{ files: ["index.js"] }, "README.md", true],
  [{ files: ["docs/"] }, "docs/api.md", true],
  [{ files: ["dist"] }, "src/index.ts", true],
  [{ files: ["dist"], scripts: { build: "make" } }, "grammar.y", true],
])("with the manifest %j, a change to %s is published: %s", (manifest, file, isPublished) => {
  expect(publishedChangeTest(manifest)({ files: [file], keepsManifest: true })).toBe(isPublished);
});

test.each([
  ["node stamp.js && git add -A", true],
  ["npm version --json > versions.json", true],
  ["npm run stamp", true],
  ["changeset version", false],
  ["pnpm exec changeset version && pnpm install", false],
  ["npx @changesets/cli version", false],
  ["yarn lerna version", false],
  ["npm version $npm_package_version --workspaces", false],
  ["run-s ship:*", false],
  ["npm run postversion", false],
  ["npm run docs", false],
  ["git tag v$npm_package_version", false],
  ["git tag --list 'v*' && git add tag", true],
])("the version script %j is run: %s", (version, isRun) => {
  const scripts = {
    version,
    stamp: "node stamp.js",
    docs: "true",
    postdocs: "git commit -am Docs",
    "ship:git": "git push",
    postversion: "npm publish",
  };
  const { run, notices } = sortVersionScripts("core", { scripts });
  expect([run, notices.length]).toEqual(isRun ? [["version"], 0] : [[], 1]);
});

test.each([
  ["git diff --exit-code", 1],
  ["git diff-index --quiet HEAD --", 1],
  ["git diff --exit-code dist", 0],
])("the preversion script %j is run, with %i notices on a clean tree", (preversion, count) => {
  expect(sortVersionScripts("core", { scripts: { preversion } })).toEqual({
    run: ["preversion"],
    notices: Array(count).fill(expect.stringContaining("clean working tree")),
  });
});

test.each([
  ["git commit --amend", false, /is not run.* set "postversion" to true/],
  ["git commit --amend && git push", false, /is not run, as such scripts often push or publish\.$/],
  ["git commit --amend", true, /^$/],
  ["git commit --amend && git push", true, /before the last checks, and pushes/],
  ["npm publish", true, /before the last checks, and publishes/],
  [undefined, false, /^$/],
])("the postversion script %j, with the key %s, gets the notice %s", (postversion, isWanted, notice) => {
  expect(postversionNotices("core", { scripts: { postversion } }, isWanted).join("")).toMatch(notice);
});
