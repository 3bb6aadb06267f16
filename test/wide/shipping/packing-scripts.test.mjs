// What packing scripts change for the tarball alone is neither committed nor left behind, and costs nobody an edit.
import { chmodSync, readlinkSync, statSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { killThroughout } from "../../support/crash.mjs";
import { CLI, propagate, useRegistry } from "../../support/index.mjs";
import { expectExit, mend } from "../../support/runs.mjs";
import { atPushedTag, BUILD, publishedFiles, remoteRefs, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const SWAP = "mv README.md .README.git && cp npm.md README.md";
const SWAP_BACK = "mv .README.git README.md";
const STRIP = `node -e 'const m = require("./package.json"); delete m.custom; fs.writeFileSync("package.json", JSON.stringify(m))'`;
const KILL_ONCE = 'if [ ! -e "$HOME/killed" ]; then touch "$HOME/killed"; kill -9 $(cat "$HOME/pid"); exit 1; fi';
const REFUSES_TAGS = '#!/bin/sh\ngrep -q refs/tags || exit 0\n[ -e "$HOME/mended" ]\n';
const status = (sandbox) => sandbox.git("core", "status", "--short");

async function useCore(core, strategy) {
  return (await useShippingFamily(registry, { core }, { config: { strategy } })).sandbox;
}

async function useSwapping(strategy, scripts = { prepublishOnly: SWAP, postpublish: SWAP_BACK }) {
  const sandbox = await useCore({ scripts, tree: { "README.md": "for git", "npm.md": "for npm" } }, strategy);
  sandbox.write({ "core/README.md": "edited" });
  return sandbox;
}

async function expectSwappedForTarballAlone(sandbox) {
  expect({
    tarball: (await publishedFiles(registry, "core"))["README.md"],
    tag: atPushedTag(sandbox, "core", "README.md"),
    status: status(sandbox),
  }).toEqual({ tarball: "for npm", tag: "edited", status: "" });
}

async function releaseUntilKilled(sandbox) {
  const preload = 'require("node:fs").writeFileSync(__dirname + "/pid", String(process.pid));';
  sandbox.write({ "pid.cjs": preload }, sandbox.home);
  const { signal } = await sandbox.run("node", ["--require", `${sandbox.home}/pid.cjs`, CLI, ...RELEASE]);
  expect(signal).toBe("SIGKILL");
}

test.each(["build-first", "together"])("%s: a swapped README is in the tarball alone", async (strategy) => {
  const sandbox = await useSwapping(strategy);
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  expect(result.output).not.toContain("Run it again yourself");
  await expectSwappedForTarballAlone(sandbox);
});

test.each(["stepwise", "build-first"])("%s: packing again does not swap a README twice", async (strategy) => {
  const sandbox = await useSwapping(strategy);
  sandbox.write({ "core/.git/hooks/pre-push": REFUSES_TAGS });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  sandbox.write({ "core/index.js": "// A fix" });
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectSwappedForTarballAlone(sandbox);
});

test.each(["postpublish", "postpack"])("a swap for %s to undo is taken back when packing fails", async (name) => {
  const sandbox = await useSwapping("stepwise", { prepack: `${SWAP} && [ -e "$HOME/mended" ]`, [name]: SWAP_BACK });
  expectExit(await propagate(sandbox, RELEASE), 1);
  expect(status(sandbox)).toBe("");
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  await expectSwappedForTarballAlone(sandbox);
});

test.each(["stepwise", "build-first"])(
  "%s: after a kill in a swap, resume puts it back and says so",
  async (strategy) => {
    const sandbox = await useSwapping(strategy, { prepublishOnly: `${SWAP} && ${KILL_ONCE}`, postpublish: SWAP_BACK });
    await releaseUntilKilled(sandbox);
    const result = await propagate(sandbox, RESUME);
    expectExit(result, 1);
    expect(result.stderr).toContain("put back as they were before: .README.git");
    expect(sandbox.read(".propagate/undone/core/README.md")).toBe("for npm");
    expectExit(await propagate(sandbox, RESUME), 0);
    await expectSwappedForTarballAlone(sandbox);
  },
);

test.each([
  ["before its work", "resume", `${KILL_ONCE} && ${SWAP_BACK}`],
  ["after its work", "resume", `${SWAP_BACK} && ${KILL_ONCE}`],
  ["before its work", "abort", `${KILL_ONCE} && ${SWAP_BACK}`],
])("a kill in postpublish, %s, leaves no swap after %s", async (_, command, postpublish) => {
  const sandbox = await useSwapping("build-first", { prepublishOnly: SWAP, postpublish });
  await releaseUntilKilled(sandbox);
  expectExit(await propagate(sandbox, [command, "--yes"]), 0);
  await expectSwappedForTarballAlone(sandbox);
});

test.each([
  ["stepwise", "before"],
  ["stepwise", "after"],
  ["build-first", "before"],
  ["build-first", "after"],
])("%s: a swap outlasts a kill %s each record", async (strategy, when) => {
  const sandbox = await useSwapping(strategy);
  await killThroughout(sandbox, when, { expectEnd: () => {} });
  await expectSwappedForTarballAlone(sandbox);
});

test.each([
  ["abort", "git checkout package.json"],
  ["resume", "git checkout package.json"],
  ["resume", "node index.js"],
])("a stripped manifest is whole after %s, where postpublish is %s", async (command, postpublish) => {
  const sandbox = await useCore({ custom: 1, scripts: { prepublishOnly: STRIP, postpublish } }, "stepwise");
  sandbox.write({ "core/.git/hooks/pre-push": REFUSES_TAGS });
  expectExit(await propagate(sandbox, RELEASE), 1);
  mend(sandbox);
  sandbox.write({ "core/index.js": "// A fix" });
  expectExit(await propagate(sandbox, [command, "--yes"]), 0);
  expect(sandbox.readJson("core/package.json")).toMatchObject({ custom: 1, version: "1.0.1" });
  expect(status(sandbox)).toBe(command === "abort" ? " M index.js" : "");
});

test.each([
  ["uncovers", "mv .gitignore kept", "mv kept .gitignore", ".local"],
  ["renames", "mv .local kept", "mv kept .local", "kept"],
])("an ignored file that a script %s is not set aside", async (_, prepublishOnly, postpublish, file) => {
  const core = { files: ["index.js"], scripts: { prepublishOnly, postpublish }, tree: { ".gitignore": ".local\n" } };
  const sandbox = await useCore(core, "stepwise");
  sandbox.write({ "core/.git/hooks/pre-push": REFUSES_TAGS, "core/.local": "mine" });
  expect((await propagate(sandbox, RELEASE)).stdout).toContain("pack:");
  expectExit(await propagate(sandbox, ["abort"]), 0);
  expect(sandbox.read(`core/${file}`)).toBe("mine");
});

test("a workspace member's link and executable come back as they were", async () => {
  const scripts = { prepublishOnly: "rm README.md tool && cp ../../README.md .", postpublish: "node index.js" };
  const kit = { tree: { "README.md": "root" }, members: { core: { scripts, tree: { tool: "" } } } };
  const { sandbox } = await useShippingFamily(registry, { kit }, { config: { strategy: "build-first" } });
  symlinkSync("../../README.md", sandbox.path("kit/packages/core/README.md"));
  chmodSync(sandbox.path("kit/packages/core/tool"), 0o755);
  sandbox.git("kit", "add", ".");
  sandbox.git("kit", "commit", "--message=Link");
  sandbox.write({ "kit/.git/hooks/pre-push": REFUSES_TAGS });
  expect((await propagate(sandbox, RELEASE)).stdout).toContain("set aside as meant for the tarball");
  expect(readlinkSync(sandbox.path("kit/packages/core/README.md"))).toBe("../../README.md");
  expect(statSync(sandbox.path("kit/packages/core/tool")).mode & 0o100).toBe(0o100);
  expect([sandbox.read("kit/README.md"), sandbox.git("kit", "status", "--short")]).toEqual(["root", ""]);
});

test.each([
  ["stepwise", "git push --follow-tags && echo done"],
  ["build-first", "node index.js"],
])("%s: a tracked build is committed, where postpublish is %s", async (strategy, postpublish) => {
  const tree = { "src/index.js": "original", "dist/index.js": "original" };
  const sandbox = await useCore(
    { main: "dist/index.js", scripts: { prepublishOnly: BUILD, postpublish }, tree },
    strategy,
  );
  sandbox.write({ "core/src/index.js": "fixed" });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect([atPushedTag(sandbox, "core", "dist/index.js"), status(sandbox)]).toEqual(["fixed", ""]);
});

test.each([
  ["git checkout -- .", false],
  ["git reset --hard && git clean -fd", true],
])("build-first: the fix outlasts a postpack of %s", async (postpack, isStaged) => {
  const sandbox = await useCore(
    { custom: 1, scripts: { prepack: STRIP, postpack }, tree: { "a.js": "old" } },
    "build-first",
  );
  sandbox.write({ "core/a.js": "fixed", "core/b.js": "new" });
  if (isStaged) sandbox.git("core", "add", ".");
  expectExit(await propagate(sandbox, [...RELEASE, "--allow-dirty"]), 0);
  expect(await publishedFiles(registry, "core")).toMatchObject({ "a.js": "fixed", "b.js": "new" });
  expect(["a.js", "b.js"].map((file) => atPushedTag(sandbox, "core", file))).toEqual(["fixed", "new"]);
  expect(JSON.parse(atPushedTag(sandbox, "core", "package.json"))).toMatchObject({ custom: 1, version: "1.0.1" });
});

test("build-first: a fix that is discarded before the tarball is made stops the run until it is committed", async () => {
  const sandbox = await useCore(
    { scripts: { prepack: "git checkout -- a.js" }, tree: { "a.js": "old" } },
    "build-first",
  );
  const refs = remoteRefs(sandbox, "core");
  sandbox.write({ "core/a.js": "fixed" });
  expect((await propagate(sandbox, RELEASE)).stderr).toContain("discarded the uncommitted changes to a.js");
  expect([sandbox.read("core/a.js"), remoteRefs(sandbox, "core")]).toEqual(["fixed", refs]);
  sandbox.git("core", "commit", "--message=Fix", "a.js");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect((await publishedFiles(registry, "core"))["a.js"]).toBe("fixed");
});

test("build-first: abort brings back a fix that a killed postpack has discarded", async () => {
  const scripts = { postpack: `git checkout -- . && ${KILL_ONCE}` };
  const sandbox = await useCore({ scripts, tree: { "a.js": "old" } }, "build-first");
  sandbox.write({ "core/a.js": "fixed" });
  await releaseUntilKilled(sandbox);
  expectExit(await propagate(sandbox, ["abort"]), 0);
  expect([sandbox.read("core/a.js"), status(sandbox)]).toEqual(["fixed", " M a.js"]);
});
