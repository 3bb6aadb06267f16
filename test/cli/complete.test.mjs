import { afterAll, beforeAll, expect, test } from "vitest";
import { completions } from "../../src/cli/complete";
import { remove, temporaryDirectory, writeTree } from "../support/files.mjs";
import { manifests } from "./helpers.mjs";
import { program } from "./program.mjs";

const area = temporaryDirectory("complete");
const wordsFor = (line, directory = "my family") =>
  completions(program, `propagate -C '${area}/${directory}' ${line}`).map((row) => row.split("\t")[0]);

beforeAll(() => {
  const family = {
    core: { name: "@kit/core" },
    stack: {},
    status: {},
    site: { name: undefined },
    odd: { name: "s$(x)" },
  };
  writeTree(`${area}/my family`, { ".propagaterc": {}, ...manifests(family) });
  writeTree(`${area}/broken`, { ".propagaterc": "{" });
});
afterAll(() => remove(area));

test.each([
  ["st", ["status", "stack"]],
  ["cor", ["core"]],
  ["@", ["@kit/core"]],
  ["stack s", ["site", "stack", "status"]],
  ["@kit/core@m", ["@kit/core@minor", "@kit/core@major"]],
  ["stack --dr", ["--dry-run"]],
  ["stack --bump=pa", ["--bump=patch"]],
  ["--strategy ", ["stepwise", "build-first", "together", "staged"]],
  ["--approve --auth-type ", ["web", "legacy"]],
  ["--strategy together --yes res", ["resume"]],
  ["--exclude sta", ["stack", "status"]],
  ["--tag ", []],
  ["--compl", ["--completion"]],
  ["status --", ["--verbose", "--json", "--cwd", "--help"]],
  ["graph --format m", ["mermaid"]],
  ["graph si", ["site"]],
  ["graph site ", []],
  ["help gr", ["graph"]],
  ["init --str", ["--strategy"]],
  ["add-directory ", []],
  ["add-forced-dependency-relation site @", ["@kit/core"]],
])("%j is completed by %j", (line, words) => {
  expect(wordsFor(line)).toEqual(words);
});

test("beside a broken configuration, commands are still completed", () => {
  expect(wordsFor("st", "broken")).toEqual(["status"]);
});
