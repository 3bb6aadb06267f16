import { expect, test } from "vitest";
import { cancelledAmong } from "../../src/git/reverts";

const idOf = (at) => String(at).repeat(40);
const reverts = (at) => `This reverts commit ${idOf(at)}.`;

/** Oldest first, each as `[subject, body, files, parents]`. The first is released. Gives the positions that stand. */
function standingOf(...history) {
  const log = [["feat: released"], ...history]
    .map(([subject, body = "", paths = ["index.js"], parents], at) => ({
      at,
      id: idOf(at),
      subject,
      body,
      files: paths.map((path) => ({ path })),
      parents: (parents ?? (at > 0 ? [at - 1] : [])).map(idOf),
    }))
    .reverse();
  const commits = log.filter(({ parents }) => parents.length === 1);
  const cancelled = cancelledAmong(commits, log);
  return commits.flatMap((commit) => (cancelled.has(commit) ? [] : commit.at)).reverse();
}

const FEAT = ["feat: more"];
const REVERT = ['Revert "feat: more"', reverts(1)];

test.each([
  ["git's revert", [FEAT, REVERT, ["fix: less"]], [3]],
  ["a reworded revert", [FEAT, ["fix: take that back", reverts(1)]], []],
  ["a short id", [FEAT, ["Take that back", "This reverts commit 1111111 (feat: more, 2020-01-01)."]], []],
  ["a conventional revert", [FEAT, ["revert: the noodle incident", "Refs: 1111111"]], []],
  ["a conventional revert without an id", [FEAT, ["revert: feat: more"]], []],
  ["a revert after a rebase", [FEAT, ['Revert "feat: more"', reverts(9)]], []],
  ["a squashed revert", [["feat: more (#1)"], ['Revert "feat: more" (#2)', "Reverts team/core#1"]], []],
  ["a revert of two", [FEAT, ["fix: less"], ["Revert both", `${reverts(1)}\n${reverts(2)}`]], []],
  ["a reverted revert", [FEAT, REVERT, ['Reapply "feat: more"', reverts(2)]], [1]],
  ["three reverts", [FEAT, REVERT, ["Again", reverts(2)], ["Not again", reverts(3)]], []],
  ["a commit that is made again", [FEAT, REVERT, FEAT], [3]],
  ["a revert of a released commit", [["feat: released"], ['Revert "feat: released"', reverts(0)]], [1, 2]],
  ["a revert of a released commit and another", [FEAT, ["Revert both", `${reverts(0)}\n${reverts(1)}`]], [2]],
  ["a revert that does more", [FEAT, ["feat: another way", reverts(1), ["index.js", "other.js"]]], [2]],
  ["a partial revert", [FEAT, ["fix: less", `This partly reverts commit ${idOf(1)}.`]], [1, 2]],
  [
    "a revert of a merge",
    [
      FEAT,
      ["fix: less", "", ["other.js"], [0]],
      ["Merge", "", [], [2, 1]],
      ['Revert "Merge"', `This reverts commit ${idOf(3)}, reversing\nchanges made to ${idOf(2)}.`],
    ],
    [2],
  ],
])("after %s, only the commits with an effect stand", (_, history, standing) => {
  expect(standingOf(...history)).toEqual(standing);
});
