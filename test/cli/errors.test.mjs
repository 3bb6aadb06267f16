import { expect, test } from "vitest";
import { propagate } from "../support/index.mjs";
import { manifests, planned, useExample } from "./helpers.mjs";

const CYCLE = manifests({ freddie: { version: "1.0.4", dependencies: { bernard: "^1.3.2" } } });
const BROKEN = { "dylan/package.json": '{\n  "name": "dylan",\n}' };
const TWIN = manifests({ twin: { name: "erica", version: "2.1.3" } });

test.each([
  ["freddie -y", BROKEN, 1, "invalid-manifest", /dylan\/package\.json:3:1/, /syntax/],
  ["freddie -y", { ".propagaterc": "{ depth: 1 }" }, 2, "invalid-config", /\.propagaterc:1:3/, /syntax/],
  ["status", { ".propagaterc": { depth: "1" } }, 2, "invalid-config", /"depth"/, /Correct/],
  ["freddie -y", CYCLE, 1, "cycle", /bernard -> erica -> freddie -> bernard/, /--allow-cycles/],
  ["chuck -d --strict", CYCLE, 1, "cycle", /bernard -> erica/, /Remove/],
  ["freddie -d", TWIN, 1, "duplicate-name", /\.\/erica, \.\/twin/, /Rename/],
  ["fredie -y", {}, 2, "unknown-package", /"fredie"/, /"freddie"/],
  ["stauts", {}, 2, "unknown-package", /"stauts"/, /command "status"/],
  ["graph erika", {}, 2, "unknown-package", /"erika"/, /"erica"/],
  ["freddie -d --exclude chuk", {}, 2, "unknown-package", /"chuk"/, /"chuck"/],
  ["-d", {}, 2, "usage", /No package was named/, /propagate <package>/],
  ["freddie --dryrun", {}, 2, "usage", /'--dryrun'\.$/, /^Did you mean --dry-run\?/],
  ["freddie --bump huge", {}, 2, "usage", /"huge"/, /minor/],
  ["freddie --concurrency 0", {}, 2, "usage", /above 0/, /help/],
  ["freddie --strict --allow-cycles", {}, 2, "usage", /--strict/, /help/],
  ["freddie -d --rehearse", {}, 2, "usage", /--rehearse/, /help/],
  ["graph --format svg", {}, 2, "usage", /tree, mermaid, dot, json/, /help graph/],
  ["status erica chuck", {}, 2, "usage", /Too many arguments/, /help status/],
  ["status erika", {}, 2, "unknown-package", /"erika"/, /"erica"/],
  ["statuses nosuch", manifests({ statuses: {} }), 2, "unknown-package", /"nosuch"/, /^"propagate graph" lists/],
  ["--completion tcsh", {}, 2, "usage", /bash, zsh, fish/, /help/],
  ["abort --dry-run", {}, 2, "usage", /does not apply/, /help abort/],
  ["status --no-pull-request", {}, 2, "usage", /^--no-pull-request does not apply/, /help status/],
  ["help grahp", {}, 2, "usage", /"grahp"/, /"graph"/],
  ["check -C nowhere", {}, 2, "usage", /nowhere is not a directory/, /exists/],
  ["resume", {}, 1, "no-run", /no unfinished run/, /propagate <package>/],
  ["initialise", {}, 1, "file", /exists already/, /Edit/],
  ["add-directory nowhere", {}, 2, "usage", /"nowhere" is not a directory/, /glob/],
  ["remove-directory .", {}, 2, "usage", /always scanned/, /exclude/],
  ["remove-ignored-dependency", {}, 2, "usage", /No package is ignored/, /list-/],
  ["remove-ignored-dependency chuck", {}, 2, "usage", /"chuck" is not listed/, /without arguments/],
  ["add-forced-dependency-relation chuck nobody", {}, 2, "unknown-package", /"nobody"/, /graph/],
  ["add-forced-dependency-relation bernard freddie", {}, 1, "cycle", /freddie -> bernard/, /order/],
])("%s fails with cause and remedy, and writes nothing (%#)", async (line, tree, exit, code, cause, remedy) => {
  const sandbox = await useExample(tree);
  const before = sandbox.snapshot();
  const args = line.split(" ");
  const text = await propagate(sandbox, args);
  const json = await propagate(sandbox, [...args, "--json"]);

  const { error } = JSON.parse(json.stdout);
  expect(error).toEqual({ code, message: expect.stringMatching(cause), hint: expect.stringMatching(remedy) });
  expect(json).toMatchObject({ code: exit, stderr: "" });
  expect(text).toMatchObject({ code: exit, stdout: "", stderr: `Error: ${error.message}\n${error.hint}\n` });
  expect(sandbox.snapshot()).toEqual(before);
});

test("a flag on cycles wins over the configuration", async () => {
  const sandbox = await useExample({ ...CYCLE, ".propagaterc": { strict: true } });
  expect((await propagate(sandbox, ["chuck", "-d"])).code).toBe(1);
  expect(await planned(sandbox, ["freddie", "--allow-cycles"])).toContain("./freddie");
});

test("an argument stays text in an error", async () => {
  const sandbox = await useExample();
  for (const argument of ["\x1b[2Jx", "--\x1b[2Jx"])
    expect((await propagate(sandbox, [argument])).stderr).toContain("\\u001b[2Jx");
});
