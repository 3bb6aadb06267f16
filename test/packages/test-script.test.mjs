import { expect, test } from "vitest";
import { hasTests } from "../../src/packages/manifest";

test.each([
  ['echo "Error: no test specified" && exit 1', false],
  ["echo 'Error: no test specified' && exit 0", false],
  ['echo "Error: no test specified"', false],
  ["", false],
  [" ", false],
  [undefined, false],
  [true, false],
  ["mocha", true],
  ['echo "Error: no test specified" && mocha', true],
  ['mocha || echo "Error: no test specified" && exit 1', true],
])("the test script %j counts as tests: %s", (line, expected) => {
  expect(hasTests({ scripts: { test: line } })).toBe(expected);
});
