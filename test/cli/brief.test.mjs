import { expect, test } from "vitest";
import { renderBrief } from "../../src/ui/brief";
import { PLAIN } from "../../src/ui/output";
import { commit, propagate } from "../support/index.mjs";
import { failsIn, jsonLines, PAIR, useCheapFamily } from "../support/runs.mjs";
import { outputOf } from "./helpers.mjs";

const uses = (fields = {}) => ({ dependencies: { core: "^1.0.0" }, ...fields });

test("--brief gives each package one line: versions, tag, delivery, publisher, and what else it ships", async () => {
  const family = {
    core: "1.0.0",
    byBot: uses({ name: "by-bot" }),
    byCi: uses({ name: "by-ci" }),
    custom: uses(),
    alone: uses({ remote: false }),
    kit: { members: { one: uses(), two: uses() } },
    old: { dependencies: { core: "^0.9.0" } },
    site: uses({ name: undefined, version: undefined }),
  };
  const packages = {
    byBot: { releasedBy: "bot" },
    custom: { shellCommands: { git: "git commit -am Release" } },
    two: { delivery: "pull-request" },
  };
  const sandbox = await useCheapFamily(family, { config: { packages, ignoredPublishes: ["byCi"] } });
  commit(sandbox, "core", "feat: accept tabs", { "tabs.js": "" });
  commit(sandbox, "core", "fix: count them", { "count.js": "" });

  const lines = (await outputOf(sandbox, ["core@minor", "--dry-run", "--brief"])).split("\n");

  expect(lines.slice(0, 10)).toEqual([
    "core    1.0.0 -> 1.1.0   v1.1.0     push, publish; 2 commits, 1 feat",
    "alone   1.0.0 -> 1.0.1   v1.0.1     commit only, publish",
    "by-bot  1.0.0 -> 1.0.1?             push, bot releases",
    "by-ci   1.0.0 -> 1.0.1   v1.0.1     push, published elsewhere",
    "custom  1.0.0 -> 1.0.1              custom git, publish",
    "one     1.0.0 -> 1.0.1   one@1.0.1  pull request, publish",
    "two     1.0.0 -> 1.0.1   two@1.0.1  pull request, publish",
    "./site  ranges only                 push, private",
    "",
    "Ranges are held, and so not moved, in ./old. The full plan says why.",
  ]);
  expect(lines.at(-2)).toBe("8 updates in 2 waves, 5 to publish, 1 range held.");
  expect(await outputOf(sandbox, ["core", "-d", "--brief", "--pull-request"])).toMatch(
    /^core .* pull request, publish/,
  );
  expect(await outputOf(sandbox, ["core", "-d", "--brief", "--json"])).toBe(
    await outputOf(sandbox, ["core", "-d", "--json"]),
  );
});

test("a run in a pipe shows the full plan unless it gets --brief, and so does resume", async () => {
  const sandbox = await useCheapFamily(PAIR, { git: false, commands: { build: failsIn("core") } });
  expect((await propagate(sandbox, ["core", "--yes", "--brief"])).stdout).toMatch(
    /^core {2}1.0.0 -> 1.0.1 {2}no git, publish\napp /,
  );
  expect((await propagate(sandbox, ["resume", "--yes", "--brief"])).stdout).toMatch(/^core {2}1.0.0 -> 1.0.1 /);
  expect((await propagate(sandbox, ["resume", "--yes"])).stdout).toMatch(/^'.\/core' \("core"\):\n/);
});

test("no note names more than ten packages", async () => {
  const members = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`member-${at}`, uses()]));
  const sandbox = await useCheapFamily({ core: "1.0.0", kit: { members } }, { git: false, commands: { publish: "" } });
  const { warnings } = JSON.parse(await outputOf(sandbox, ["core", "-d", "--json"]));
  expect(warnings).toEqual([expect.stringMatching(/^Not published by this run: .* and 31 more\./)]);
});

test("a private package that is done is updated, and one that failed is not", async () => {
  const family = { core: "1.0.0", done: uses({ private: true }), failed: uses({ private: true }) };
  const sandbox = await useCheapFamily(family, { commands: { build: failsIn("failed") } });
  const { stdout } = await propagate(sandbox, ["core"], { input: "y\n".repeat(9) });
  expect(stdout).toMatch(/\nPublished: core@1.0.1\nUpdated: done@1.0.1\nSaved but not published: failed@1.0.1\n$/);
  const { summary } = jsonLines((await propagate(sandbox, ["resume", "--yes", "--json"])).stdout).at(-2);
  expect([summary.updated, summary.saved].map((list) => list.map(({ name }) => name))).toEqual([
    ["done"],
    ["done", "failed"],
  ]);
  expect(await outputOf(sandbox, ["abort"])).toMatch(
    /Kept done@1.0.1: it is committed\nTo update the dependents .*--bump none"\.\nThe run is forgotten/,
  );
});

test("a package whose git step was declined is saved, and not updated", async () => {
  const sandbox = await useCheapFamily({ core: "1.0.0" }, { config: { ignoredPublishes: ["core"] } });
  const { stdout } = await propagate(sandbox, ["core"], { input: "y\nn\n" });
  expect(stdout).toMatch(/\nNothing was published.\nSaved but not published: core@1.0.1\n$/);
});

test("what has been pushed is not shown as a pull request when the run resumes with one", async () => {
  const sandbox = await useCheapFamily(PAIR, { commands: { publish: "false" } });
  await propagate(sandbox, ["core", "--yes"]);
  const { stdout } = await propagate(sandbox, ["resume", "--brief", "--pull-request"], { input: "q\n" });
  expect(stdout).toMatch(/^core .* push, publish\napp .* pull request, publish\n/);
});

test("the checks list ten packages' commits and ten problems of a kind, and count the rest", async () => {
  const names = Array.from({ length: 13 }, (_, at) => `m${at + 10}`);
  const sandbox = await useCheapFamily({
    core: "1.0.0",
    kit: { members: Object.fromEntries(names.map((name) => [name, uses()])) },
  });
  const files = (text) => Object.fromEntries(names.map((name) => [`packages/${name}/fix.js`, text]));
  commit(sandbox, "kit", "Fix all", files(""));
  sandbox.write(files("// Unfinished"), "kit");
  const { stdout, stderr } = await propagate(sandbox, ["core", "--yes"]);
  expect(stdout.match(/also releases 1 commit/g)).toHaveLength(10);
  expect(stdout).toContain("Such commits also go out with m20, m21, m22.");
  expect(stderr).toMatch(/found 13 problems:\n(- m\d+ has uncommitted.*\n.*\n){10}- And 3 more with that remedy/);
});

test.each([
  [90, ["@example/plugin-long  1.0.0-rc.1 -> 1.0.0-rc.2  …@1.0.0-rc.2  pull request, publish"]],
  [80, ["…mple/plugin-long  1.0.0-rc.1 -> 1.0.0-rc.2  …@1.0.0-rc.2  pull request, publish"]],
  [70, ["@example/plugin-long  1.0.0-rc.1 -> 1.0.0-rc.2  pull request, publish"]],
  [40, ["…e/plugin-long  1.0.0-rc.1 -> 1.0.0-rc.2\n  …@1.0.0-rc.2  pull request, publish"]],
])("a line that is too long for %i columns keeps how the package goes out", (columns, lines) => {
  const name = "@example/plugin-long";
  const update = { name, wave: 0, version: { from: "1.0.0-rc.1", to: "1.0.0-rc.2" }, tag: `${name}@1.0.0-rc.2` };
  const options = { notes: [], routeOf: () => ({ git: "pull-request", publish: "here" }) };
  expect(
    renderBrief({ updates: [update], held: [] }, options, { terminal: { columns }, paint: PLAIN }).slice(0, 1),
  ).toEqual(lines);
});
