// Whose change a file's is, what the commit takes, and what is saved of the content that a script replaces.
import { describe, expect, test } from "vitest";
import { judgeStep } from "../../src/snapshots/ownership";
import { Place } from "../../src/snapshots/place";
import { remedyForLoss } from "../../src/snapshots/protection";
import { verdictOn } from "../../src/updates/commit-files";

const place = new Place(
  { directory: "./kit", members: ["core", "later", "other"], foreign: ["vendor", "../site"], isNested: false },
  "/kit",
);

test.each([
  ["core/src/a.js", "core", false],
  ["core", "core", false],
  ["README.md", "", false],
  ["core-notes/a.md", "", false],
  [".propagaterc", "..", false],
  ["../VERSION", "..", false],
  ["vendor/a.js", "..", true],
  ["../site/a.js", "..", true],
])("%s belongs to %j", (path, owner, isForeign) => {
  expect([place.ownerOf(path), place.isForeign(path)]).toEqual([owner, isForeign]);
});

describe("a step in the member core", () => {
  const NEW = { was: "absent", is: "untracked" };
  const DIRTY = { was: "modified" };
  const AGAIN = (path) => ({ isRepeat: true, rewritten: new Set([path]) });

  /** Gives the cause, followed by what becomes of the file where the commit does not simply take it. */
  function judge(writes, path, change = {}, facts = {}) {
    const { cause, left, shared } = judgeStep({
      writes,
      changes: [
        { path, owner: place.ownerOf(path), after: "a".repeat(64), was: "committed", is: "modified", ...change },
      ],
      isRepeat: false,
      rewritten: new Set(),
      members: new Set(["core"]),
      planned: new Set(["core", "later"]),
      required: new Set(["pnpm-workspace.yaml"]),
      hasTrackedFiles: (directory) => directory.endsWith("/lib"),
      looksSecret: (file) => file.endsWith(".env"),
      ships: () => true,
      wasWritten: () => false,
      ...facts,
    });
    return [cause, ...left.map(() => "left"), ...shared.map(() => "shared")].join(" ");
  }

  test.each([
    ["source", "core/lib/a.js", {}, {}, "step"],
    ["source", "core/lib/new.js", NEW, {}, "step"],
    ["source", "core/lib/.env", NEW, {}, "step left"],
    ["source", "core/tmp/new.js", NEW, {}, "step left"],
    ["source", "core/build.log", NEW, {}, "step left"],
    ["source", "pnpm-workspace.yaml", NEW, {}, "step shared"],
    ["source", "README.md", {}, {}, "step shared"],
    ["source", "README.md", DIRTY, {}, "step"],
    ["source", "README.md", DIRTY, { wasWritten: () => true }, "step shared"],
    ["source", "later/lib/a.js", {}, {}, "step shared"],
    ["source", "other/lib/a.js", {}, {}, "step left"],
    ["workspace", "other/lib/a.js", {}, {}, "step shared"],
    ["nothing", "core/lib/a.js", {}, {}, "during"],
    ["nothing", "core/lib/new.js", NEW, {}, "during"],
    ["nothing", "core/junit.xml", NEW, {}, "step left"],
    ["nothing", "core/lib/a.js", {}, AGAIN("core/lib/a.js"), "step"],
    ["nothing", "core/lib/random.js", NEW, AGAIN("core/lib/other.js"), "step"],
    ["nothing", "core/lib/b.js", {}, AGAIN("core/lib/a.js"), "during"],
    ["tarball", "core/lib/a.js", {}, {}, "during"],
    ["tarball", "core/lib/a.js", {}, AGAIN("core/lib/a.js"), "step"],
    ["commit", "core/lib/a.js", { is: "committed" }, {}, "during"],
    ["commit", "core/lib/a.js", { is: "committed" }, AGAIN("core/lib/a.js"), "again"],
    ["commit", "core/lib/a.js", {}, AGAIN("core/lib/a.js"), "again left"],
    ["commit", "core/lib/new.js", NEW, {}, "during"],
    ["commit", "core/lib/new.js", NEW, { ships: () => false }, "step left"],
    ["commit", "core/lib/random.js", NEW, AGAIN("core/lib/other.js"), "step left"],
    ["commit", "core/hook.log", NEW, {}, "step left"],
    ["commit", "README.md", {}, {}, "during"],
    ["after-commit", "core/lib/a.js", {}, {}, "during"],
    ["after-commit", "core/lib/a.js", {}, AGAIN("core/lib/a.js"), "step left"],
    ["after-commit", "core/package.json", {}, {}, "step left"],
    ["leftovers", "core/lib/a.js", {}, {}, "step left"],
    ["leftovers", "core/lib/new.js", NEW, {}, "step left"],
  ])("that writes %s changes %s %j", (writes, path, change, facts, expected) => {
    expect(judge(writes, path, change, facts)).toBe(expected);
  });
});

test.each([
  [{ isOwn: true }, "taken"],
  [{ isOwn: true, untracked: true }, "taken"],
  [{ isOwn: true, untracked: true, isSecret: true }, "secret"],
  [{ isOwn: true, untracked: true, isSecret: true, isApproved: true }, "taken"],
  [{ isOwn: true, isSecret: true }, "taken"],
  [{ isOwn: true, isLeftover: true }, "other"],
  [{ isOwn: true, isLeftover: true, partlyStaged: true }, "taken"],
  [{ isSaved: true }, "taken"],
  [{ isSaved: true, isLeftover: true, untracked: true }, "other"],
  [{ mayBeRead: true }, "beside"],
  [{ mayBeRead: true, untracked: true }, "other"],
  [{ mayBeRead: true, wasWrittenByRun: true }, "other"],
  [{ partlyStaged: true }, "other"],
])("for the release commit, a changed file with %j is %s", ({ isSecret = false, ...facts }, verdict) => {
  expect(verdictOn({ ...facts, looksSecret: () => isSecret })).toBe(verdict);
});

test.each([
  ["source", { was: "committed" }, undefined],
  ["source", { was: "absent" }, undefined],
  ["source", {}, "copy"],
  ["source", { discarded: "reverted" }, "copy"],
  ["source", { was: "untracked", discarded: "removed" }, "copy"],
  ["source", { author: "script" }, undefined],
  ["source", { author: "preparation" }, "copy"],
  ["source", { author: "run" }, undefined],
  ["commit", {}, "copy"],
  ["commit", { author: "run" }, undefined],
  ["tarball", { author: "script" }, "copy"],
  ["tarball", { author: "same task" }, undefined],
  ["leftovers", {}, "copy"],
  ["leftovers", { discarded: "reverted" }, "put back"],
  ["leftovers", { discarded: "reverted", author: "run" }, "put back"],
  ["leftovers", { discarded: "removed", author: "script" }, "copy"],
  ["after-commit", { was: "untracked", discarded: "removed" }, "put back"],
  ["leftovers", { isForeign: true }, undefined],
  ["leftovers", { isForeign: true, discarded: "reverted" }, "copy"],
])("a task that writes %s replaces a file with %j: %s", (writes, loss, remedy) => {
  expect(remedyForLoss(writes, { was: "modified", author: "user", isForeign: false, ...loss })).toBe(remedy);
});
