// The tarball, the tag and the pushed commit agree, whatever hooks, scripts and people do in between.
import { rmSync } from "node:fs";
import { expect, test } from "vitest";
import { commit, propagate, remoteOf, repositoryState, useRegistry } from "../../support/index.mjs";
import { configure, expectExit, failsIn, jsonLines, ledger, mend, PAIR, useCheapFamily } from "../../support/runs.mjs";
import {
  atPushedTag,
  BUILD,
  built,
  expectShipped,
  FAILING_HOOK,
  publishedFiles,
  useShippingFamily,
} from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const isUpload = ({ kind }) => kind === "upload";
const committedIn = (sandbox, directory) => sandbox.git(directory, "show", "--name-only", "--format=").split("\n");

test.each([
  ["removed", (sandbox) => rmSync(sandbox.path("core/dist"), { recursive: true })],
  ["built by hand from other source", (sandbox) => sandbox.write({ "core/dist/index.js": "debugging" })],
])("a build that is %s while the run is stopped is made again", async (_, meddle) => {
  const { sandbox } = await useShippingFamily(registry, { core: built() }, { commands: { test: failsIn("core") } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  meddle(sandbox);
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectShipped(sandbox, registry, "core", "original");
});

test("a build that nobody has touched is not made again", async () => {
  const commands = { build: `${BUILD} && echo built >> "$HOME/builds"`, test: failsIn("core") };
  const { sandbox } = await useShippingFamily(registry, { core: built() }, { commands });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(ledger(sandbox, "builds")).toHaveLength(1);
});

test("committed output that the user restores is built again", async () => {
  const core = { scripts: { build: "echo $PROPAGATE_VERSION > lib/version" }, tree: { "lib/version": "1.0.0\n" } };
  const { sandbox } = await useShippingFamily(registry, { core }, { commands: { test: failsIn("core") } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.git("core", "restore", "lib");
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect((await publishedFiles(registry, "core"))["lib/version"]).toBe("1.0.1\n");
});

test.each([undefined, "true"])(
  "after a refused tarball, the build runs as now configured (first: %s)",
  async (build) => {
    const core = { ...built({ tree: { "lib/stamp": "old" } }), scripts: {} };
    const { sandbox } = await useShippingFamily(registry, { core }, { commands: { build } });
    expect((await propagate(sandbox, RELEASE)).stderr).toContain("the build has not run");
    configure(sandbox, { shellCommands: { install: "", build: `${BUILD} && printf new > lib/stamp` } });
    expectExit(await propagate(sandbox, RESUME), 0);
    await expectShipped(sandbox, registry, "core", "original");
    expect(atPushedTag(sandbox, "core", "lib/stamp")).toBe("new");
  },
);

test.each(["stepwise", "build-first", "together"])(
  "%s: a hook that formats committed output, and refuses an empty commit, leaves tag and tarball alike",
  async (strategy) => {
    const core = { scripts: { build: "printf raw > lib/out.js" }, tree: { "lib/out.js": "old" } };
    const { sandbox } = await useShippingFamily(registry, { core }, { config: { strategy } });
    const hook = "#!/bin/sh\nprintf formatted > lib/out.js\ngit add lib\n! git diff --cached --quiet\n";
    sandbox.write({ "core/.git/hooks/pre-commit": hook });
    expectExit(await propagate(sandbox, RELEASE), 0);
    expect([
      (await publishedFiles(registry, "core"))["lib/out.js"],
      atPushedTag(sandbox, "core", "lib/out.js"),
    ]).toEqual(["formatted", "formatted"]);
    expect(repositoryState(sandbox, "core")).toMatchObject({ clean: true, subjects: [expect.any(String), "Start"] });
  },
);

test("what prepublishOnly changes in tracked files is built, and goes into the tag", async () => {
  const core = built({ scripts: { prepublishOnly: "printf linted > src/index.js" } });
  const { sandbox } = await useShippingFamily(registry, { core });
  expectExit(await propagate(sandbox, ["core"], { input: "y\ny\ny\ny\n" }), 0);
  await expectShipped(sandbox, registry, "core", "linted");
  expect(repositoryState(sandbox, "core").clean).toBe(true);
});

test("a packing script that changes a tracked file every time runs twice, and the file is named", async () => {
  const scripts = { prepublishOnly: 'echo x >> stamp && echo packed >> "$HOME/packs"' };
  const { sandbox } = await useShippingFamily(registry, { core: { scripts, tree: { stamp: "" } } });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  expect(ledger(sandbox, "packs")).toHaveLength(2);
  expect(result.stdout).toContain("core: its steps changed stamp, which no commit took.");
});

test.each(["stepwise", "build-first"])(
  "%s: a manifest that is rewritten for the tarball is not committed",
  async (strategy) => {
    const scripts = {
      prepublishOnly: `cp package.json "$HOME/kept" && npm pkg delete custom`,
      postpublish: 'cp "$HOME/kept" package.json',
    };
    const { sandbox } = await useShippingFamily(registry, { core: { custom: 1, scripts } }, { config: { strategy } });
    expectExit(await propagate(sandbox, RELEASE), 0);
    expect(JSON.parse((await publishedFiles(registry, "core"))["package.json"])).not.toHaveProperty("custom");
    expect(JSON.parse(atPushedTag(sandbox, "core", "package.json"))).toMatchObject({ custom: 1, version: "1.0.1" });
    expect(repositoryState(sandbox, "core").clean).toBe(true);
  },
);

test("a secret that the inspection has caught leaves the release commit too", async () => {
  const { sandbox } = await useShippingFamily(registry, { core: {} }, { manager: "npm" });
  sandbox.write({ "core/.env": "KEY=1" });
  expect((await propagate(sandbox, [...RELEASE, "--allow-dirty"])).stderr).toContain("The tarball holds .env");
  sandbox.write({ "core/.npmignore": ".env\n" });
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(sandbox.git(remoteOf(sandbox, "core"), "log", "--all", "--format=%s", "--", ".env")).toBe("");
  expect(sandbox.read("core/.env")).toBe("KEY=1");
});

test("the access that a registry asks for can be set after the tag is pushed", async () => {
  const { sandbox, proxy } = await useShippingFamily(registry, { core: { name: "@acme/core" } }, { manager: "npm" });
  proxy.fail(402, { match: isUpload });
  expect((await propagate(sandbox, RELEASE)).stderr).toContain('"access": "public"');
  sandbox.write({
    "core/package.json": { ...sandbox.readJson("core/package.json"), publishConfig: { access: "public" } },
  });
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(proxy.accepted()).toEqual(["@acme/core@1.0.1"]);
});

test("commits that came after the pushed tag can be set aside, as the hint says", async () => {
  const { sandbox, proxy } = await useShippingFamily(registry, { core: built() });
  proxy.fail(403, { match: isUpload });
  expectExit(await propagate(sandbox, RELEASE), 1);
  commit(sandbox, "core", "Later", { "src/index.js": "later", "src/new.js": "" });
  const [, ...command] = /"(git restore [^"]+)"/.exec((await propagate(sandbox, RESUME)).stderr)[1].split(" ");
  sandbox.git("core", ...command);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(await publishedFiles(registry, "core")).toMatchObject({ "src/index.js": "original" });
});

test("a tag that a failed custom command has left on older source stops the publish", async () => {
  const git = "git commit -qam Release && git tag v1.0.1 && git push -q origin main v1.0.1";
  const { sandbox, proxy } = await useShippingFamily(registry, { core: built() }, { commands: { git } });
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "core/src/index.js": "fixed" });
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 1);
  const refused = await propagate(sandbox, ["resume"], { input: "n\ny\n" });
  expect(refused.stderr).toMatch(/src\/index.js.*the tag v1.0.1 is made[\s\S]*move the tag/);
  expect(proxy.uploads()).toEqual([]);

  sandbox.git("core", "tag", "--force", "v1.0.1");
  sandbox.git("core", "push", "--quiet", "origin", "main", "v1.0.1");
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectShipped(sandbox, registry, "core", "fixed");
});

test("a custom commit of all changes takes the new files that the user has accepted", async () => {
  const sandbox = await useCheapFamily({ core: {} }, { commands: { git: "git commit -qam Release && git push -q" } });
  sandbox.write({ "core/new.js": "new" });
  expectExit(await propagate(sandbox, [...RELEASE, "--allow-dirty"]), 0);
  expect(committedIn(sandbox, "core")).toEqual(["new.js", "package.json"]);
});

test("tracked output in an ignored directory is committed", async () => {
  const sandbox = await useCheapFamily({ core: built() });
  sandbox.write({ "core/dist/index.js": "stale" });
  sandbox.git("core", "add", "--force", "dist");
  commit(sandbox, "core", "Track the build");
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(atPushedTag(sandbox, "core", "dist/index.js")).toBe("original");
});

test("work in progress elsewhere in a workspace stays out of the commit, and what the build may read is named", async () => {
  const members = { core: { devDependencies: { helper: "^1.0.0" } }, helper: {}, other: {} };
  const build = "echo typing >> ../other/index.js";
  const sandbox = await useCheapFamily({ kit: { members } }, { commands: { build, test: failsIn("core") } });
  sandbox.write({
    "kit/packages/helper/index.js": "unfinished",
    "kit/.git/hooks/pre-commit": "#!/bin/sh\nprintf formatted > packages/helper/index.js\n",
  });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "kit/NOTES.md": "private" });
  mend(sandbox);
  const result = await propagate(sandbox, RESUME);
  expectExit(result, 0);
  expect(committedIn(sandbox, "kit")).toEqual(["packages/core/package.json"]);
  expect(result.stdout).toContain("which its build may have read: packages/helper/index.js.");
});

test("a stash of a dependent without a version is noticed", async () => {
  const family = { core: {}, site: { version: undefined, dependencies: { core: "^1.0.0" } } };
  const sandbox = await useCheapFamily(family, { commands: { build: failsIn("site") } });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.git("site", "stash");
  mend(sandbox);
  expect((await propagate(sandbox, RESUME)).stderr).toContain("./site no longer has the ranges that were saved");
});

test("abort does not call a commit kept that the user has taken back", async () => {
  const sandbox = await useCheapFamily({ core: {} });
  sandbox.write({ "core/.git/hooks/pre-push": FAILING_HOOK });
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.git("core", "reset", "--quiet", "--hard", "HEAD^");
  expect((await propagate(sandbox, ["abort"])).stdout).toBe("The run is forgotten.\n");
});

test("an origin that also has a follow-up releases its uncommitted fix", async () => {
  const family = { core: { devDependencies: { tool: "^1.0.0" } }, tool: { dependencies: { core: "^1.0.0" } } };
  const sandbox = await useCheapFamily(family);
  sandbox.write({ "core/index.js": "fixed" });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(atPushedTag(sandbox, "core", "index.js")).toBe("fixed");
});

test("no step of a run that succeeds is reported as stopped", async () => {
  const { sandbox } = await useShippingFamily(registry, PAIR);
  const events = jsonLines((await propagate(sandbox, [...RELEASE, "--json"])).stdout);
  expect(new Set(events.filter(({ type }) => type === "step-ended").map(({ outcome }) => outcome))).toEqual(
    new Set(["done"]),
  );
});

test("a custom git command whose commit and tag are on the remote counts as done after a kill", async () => {
  const git = `git commit -qam Release && git tag -am v v1.0.1 && git push -q --follow-tags`;
  const sandbox = await useCheapFamily({ core: {} }, { commands: { git: `${git} && kill -9 $PPID` } });
  expect((await propagate(sandbox, RELEASE)).signal).toBe("SIGKILL");
  configure(sandbox, { shellCommands: { ...sandbox.readJson(".propagaterc").shellCommands, git } });
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});
