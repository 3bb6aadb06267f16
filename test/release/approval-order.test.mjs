import { expect, test } from "vitest";
import { approvalOrder } from "../../src/approval/order";

/** `app@1.0.1 core@^1.0.1` needs that range. With a `?` after it, a published version meets it too. */
function candidateOf(line) {
  const [[name, version], ...needs] = line.split(" ").map((word) => word.split("@"));
  const needOf = ([name, range]) => ({ name, range: range.replace("?", ""), isMet: range.endsWith("?") });
  return { name, version, distTag: "latest", needs: needs.map(needOf) };
}

test.each([
  ["dependencies go first", ["c@1.0.1 b@^1.0.1", "b@1.0.1 a@^1.0.1", "a@1.0.1"], "a@1.0.1 b@1.0.1 c@1.0.1"],
  ["also where an old version would do", ["b@1.0.1 a@^1.0.0?", "a@1.0.1"], "a@1.0.1 b@1.0.1"],
  ["versions go from the lowest up", ["a@1.10.0", "a@1.9.0 b@^2.0.0", "b@2.0.0"], "b@2.0.0 a@1.9.0 a@1.10.0"],
  ["a lower version that dangles holds nothing up", ["a@1.1.0 b@^9.0.0", "a@1.2.0"], "a@1.2.0"],
  ["what follows a dangling version dangles", ["a@1.0.1 x@^1.0.0", "b@1.0.1 a@^1.0.1"], ""],
  ["a cycle that needs itself dangles", ["a@2.0.0 b@^2.0.0", "b@2.0.0 a@^2.0.0"], ""],
  ["a cycle opens where an old version does", ["a@1.0.1 b@^1.0.1", "b@1.0.1 a@^1.0.0?"], "b@1.0.1 a@1.0.1"],
  ["a dist-tag is met by a stage for it", ["b@1.0.1 a@latest", "c@1.0.1 a@next", "a@1.0.1"], "a@1.0.1 b@1.0.1"],
])("%s", (_, lines, expected) => {
  expect(
    approvalOrder(lines.map(candidateOf))
      .map(({ name, version }) => `${name}@${version}`)
      .join(" "),
  ).toBe(expected);
});
