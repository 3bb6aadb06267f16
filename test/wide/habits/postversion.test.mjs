import { describe, expect, test } from "vitest";
import { loadClone, useWholeFamily } from "../../support/building-first.mjs";
import { killThroughout } from "../../support/crash.mjs";
import { addRelease } from "../../support/histories.mjs";
import { CLI, propagate, remoteOf, repositoryState, useRegistry } from "../../support/index.mjs";
import { expectExit, failsIn, JOURNAL, ledger, POLL, useCheapFamily } from "../../support/runs.mjs";
import { atPushedTag, publishedFiles, remoteRefs, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const COUNT = 'echo $npm_package_name >> "$HOME/scripts"';
/** Like a changelog tool that knows a release only by its tag. */
const WRITE = "git tag --sort=-v:refname --format='## %(refname:strip=2)' > CHANGELOG.md && git add CHANGELOG.md";
const AMEND = `${COUNT} && ${WRITE} && git commit --quiet --no-edit --amend`;
const MOVE_TAG = "git tag --force v$npm_package_version";
const KILL = 'kill -9 $(cat "$HOME/pid"); sleep 60';
const CHANGELOG = "## v1.0.1\n## v1.0.0\n";

function amending(postversion, { scripts, ...fields } = {}) {
  const tree = { "CHANGELOG.md": "## v1.0.0\n", ".gitignore": "node_modules/\nbuilt\n", ".npmignore": "" };
  return { scripts: { version: WRITE, postversion, ...scripts }, tree, ...fields };
}

/** One pushed commit holds the release, has the tag, and is the one that npm tells the registry. */
async function expectAgreement(sandbox, name, { commits = 1, changelog = CHANGELOG, manager, tag = "tag" } = {}) {
  const head = sandbox.git(name, "rev-parse", "HEAD");
  const state = repositoryState(sandbox, name);
  expect(state).toMatchObject({ clean: true, pushed: true, remoteTags: ["v1.0.0", "v1.0.1"] });
  expect(state.subjects).toHaveLength(commits + 1);
  expect(sandbox.git(remoteOf(sandbox, name), "rev-parse", "v1.0.1^{}")).toBe(head);
  expect(sandbox.git(remoteOf(sandbox, name), "cat-file", "-t", "v1.0.1")).toBe(tag);
  if (manager === "npm") expect((await registry.manifest(name, "1.0.1")).gitHead).toBe(head);
  expect((await publishedFiles(registry, name))["CHANGELOG.md"]).toBe(changelog);
  expect(atPushedTag(sandbox, name, "CHANGELOG.md")).toBe(changelog.trimEnd());
}

test.each([
  ["build-first", "npm"],
  ["stepwise", "pnpm"],
  ["stepwise", "yarn1"],
  ["stepwise", "yarn4"],
  ["together", "bun"],
])("after initialise, under %s with %s, each tarball's changelog has its own version", async (strategy, manager) => {
  const script = `${AMEND} && ${MOVE_TAG}`;
  const copy = (name) => ({
    build: `node -p "fs.readFileSync(require.resolve('${name}/CHANGELOG.md'), 'utf8').trim()" > built`,
  });
  // How each manager takes a second tarball of one version is in test/wide/overlay.test.mjs.
  const last = strategy === "stepwise" ? "bun" : manager;
  const family = {
    // Middle does with the manager all that core would, and installs as well.
    core: amending(script, { manager: "bun" }),
    middle: amending(script, { dependencies: { core: "^1.0.0" }, scripts: copy("core") }),
    app: { ...amending(undefined, { dependencies: { middle: "^1.0.0" } }), scripts: copy("middle"), manager: last },
  };
  const { sandbox } = await useWholeFamily(registry, family, { manager });
  await sandbox.exec("rm", [".propagaterc"]);
  expectExit(await propagate(sandbox, ["initialise", "--strategy", strategy]), 0);

  const result = await propagate(sandbox, RELEASE);

  expectExit(result, 0);
  expect(ledger(sandbox, "scripts")).toEqual(["core", "middle"]);
  await expectAgreement(sandbox, "core");
  await expectAgreement(sandbox, "middle", { manager });
  expect([sandbox.read("middle/built"), sandbox.read("app/built")]).toEqual([CHANGELOG, CHANGELOG]);
  await loadClone(sandbox, "app", last);
  expect(result.output.includes("core, middle (a postversion script may amend")).toBe(strategy === "together");
  expect(result.output).not.toMatch(/is not run|does not name|git stopped/);
});

test.each([
  ["leaves the tag behind", AMEND, {}],
  ["deletes the tag", `${AMEND} && git tag --delete v1.0.1`, {}],
  ["only writes the file", `${COUNT} && ${WRITE}`, {}],
  ["adds a commit", `${COUNT} && ${WRITE} && git commit --quiet --message Notes`, { commits: 2 }],
  ["amends, and writes more", `${AMEND} && echo more >> CHANGELOG.md`, { changelog: `${CHANGELOG}more\n` }],
  ["amends only the message", `${COUNT} && git commit --quiet --amend --message Other`, { changelog: "## v1.0.0\n" }],
  ["pushes", `${AMEND} && ${MOVE_TAG} && git push --quiet --tags origin main`, { tag: "commit" }],
])("the tag, the commit and the tarball agree when the script %s", async (_, script, expected) => {
  for (const strategy of ["stepwise", "build-first"]) {
    registry.reset();
    const config = { postversion: true, strategy };
    const { sandbox } = await useShippingFamily(registry, { core: amending(script) }, { config });
    expectExit(await propagate(sandbox, RELEASE), 0);
    await expectAgreement(sandbox, "core", expected);
    expect(ledger(sandbox, "scripts")).toEqual(["core"]);
  }
});

test.each([
  ["is killed after its amendment", `${AMEND} && ${KILL}`, {}],
  ["is killed before its amendment", `${COUNT} && ${WRITE} && ${KILL}`, {}],
  ["is killed before it writes", `${COUNT} && ${KILL}`, { changelog: "## v1.0.0\n" }],
  ["fails after its amendment", `${AMEND} && exit 3`, {}],
])("a script that %s is not run again, and resume releases what it left", async (_, script, expected) => {
  for (const strategy of ["stepwise", "build-first"]) {
    registry.reset();
    const config = { postversion: true, strategy };
    const { sandbox } = await useShippingFamily(registry, { core: amending(script) }, { config });
    const before = remoteRefs(sandbox, "core");
    sandbox.write({ "pid.cjs": 'require("fs").writeFileSync(__dirname + "/pid", String(process.pid));' }, sandbox.home);
    expect((await sandbox.run("node", ["--require", `${sandbox.home}/pid.cjs`, CLI, ...RELEASE])).code).not.toBe(0);
    expect(remoteRefs(sandbox, "core")).toBe(before);

    const result = await propagate(sandbox, RESUME);

    expectExit(result, 0);
    expect(result.output).toContain("its postversion script did not finish, and is not run twice");
    await expectAgreement(sandbox, "core", expected);
    expect(ledger(sandbox, "scripts")).toEqual(["core"]);
  }
});

test.each(["stepwise", "build-first"])("under %s, a kill at any record does not run it twice", async (strategy) => {
  const options = { manager: "bun", commands: { poll: POLL }, config: { postversion: true, strategy } };
  const sandbox = await useCheapFamily({ core: amending(AMEND) }, options);
  const expectEnd = () => {
    expect(repositoryState(sandbox, "core")).toMatchObject({ clean: true, pushed: true, subjects: { length: 2 } });
    expect(sandbox.git(remoteOf(sandbox, "core"), "rev-parse", "v1.0.1^{}")).toBe(
      sandbox.git("core", "rev-parse", "HEAD"),
    );
    expect(atPushedTag(sandbox, "core", "CHANGELOG.md")).toBe(CHANGELOG.trimEnd());
    expect([ledger(sandbox, "scripts"), ledger(sandbox)]).toEqual([["core"], ["core@1.0.1"]]);
  };
  expect((await killThroughout(sandbox, "before", { expectEnd })).join()).toContain("postversion");
});

test("a fix after the script joins the amended commit, without the script", async () => {
  const test = `! grep -q v1.0.1 CHANGELOG.md || grep -q fixed index.js || { ${failsIn("core")}; }`;
  const options = { commands: { test }, config: { postversion: true } };
  const { sandbox } = await useShippingFamily(registry, { core: amending(AMEND) }, options);
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ "core/index.js": "// fixed\n" });

  expectExit(await propagate(sandbox, RESUME), 0);

  await expectAgreement(sandbox, "core");
  expect([atPushedTag(sandbox, "core", "index.js"), ledger(sandbox, "scripts")]).toEqual(["// fixed", ["core"]]);
});

test.each(["stepwise", "build-first"])("under %s, it adds no question", async (strategy) => {
  const questions = [];
  for (const postversion of [false, true]) {
    registry.reset();
    const core = amending(AMEND, { scripts: { build: "true" } });
    const { sandbox } = await useShippingFamily(registry, { core }, { config: { postversion, strategy } });
    const result = await propagate(sandbox, ["core"], { input: "y\n".repeat(20) });
    expectExit(result, 0);
    expect(ledger(sandbox, "scripts")).toEqual(postversion ? ["core"] : []);
    questions.push(result.output.match(/^.*\[y\]es.*$/gm));
  }
  expect(questions[0].length).toBeGreaterThan(0);
  expect(questions[1]).toEqual(questions[0]);
});

test.each(["stepwise", "build-first"])("under %s, each member of a workspace amends their commit", async (strategy) => {
  const names = ["a", "b", "c", "d", "e", "f", "g"];
  const postversion = `${COUNT} && echo $npm_new_version > NOTES && git add NOTES && git commit --quiet --no-edit --amend`;
  const members = Object.fromEntries(names.map((name) => [name, { scripts: { postversion } }]));
  const options = { config: { postversion: true, strategy, lockstep: [names] } };
  const { sandbox } = await useShippingFamily(registry, { kit: { members } }, options);

  expectExit(await propagate(sandbox, ["a", "--yes"]), 0);

  expect(ledger(sandbox, "scripts").sort()).toEqual(names);
  expect(repositoryState(sandbox, "kit")).toMatchObject({ clean: true, pushed: true, subjects: { length: 2 } });
  const tags = sandbox.git(remoteOf(sandbox, "kit"), "tag", "--points-at", "main").split("\n");
  expect(tags).toEqual(names.map((name) => `${name}@1.0.1`));
  for (const name of names) expect((await publishedFiles(registry, name)).NOTES).toBe("1.0.1\n");
});

test("it does not run in a rehearsal, or where the version stays", async () => {
  const config = { postversion: true };
  const { sandbox } = await useShippingFamily(registry, { core: amending(AMEND) }, { config });
  const rehearsal = await propagate(sandbox, ["core", "--rehearse"]);
  expectExit(rehearsal, 0);
  expect(rehearsal.output).not.toContain("does not name");
  addRelease(sandbox, "core", { version: "1.0.1" });
  expectExit(await propagate(sandbox, [...RELEASE, "--bump", "current"]), 0);
  expect([ledger(sandbox, "scripts"), await registry.versions("core")]).toEqual([[], ["1.0.0", "1.0.1"]]);
});

test.each([
  [
    "a pull request",
    ["--pull-request", "--no-checks"],
    () => {},
    /core cannot go through a pull request.*"postversion"/s,
  ],
  [
    "staged work beside the release",
    [],
    (sandbox) => {
      sandbox.write({ "kit/packages/other/index.js": "// Not ready\n" });
      sandbox.git("kit", "add", "--all");
    },
    /would commit what is staged beside the release: packages\/other\/index\.js/,
  ],
])("%s is refused before anything is written", async (_, flags, prepare, message) => {
  const kit = { members: { core: amending(AMEND), other: {} } };
  const sandbox = await useCheapFamily({ kit }, { config: { postversion: true } });
  prepare(sandbox);
  const before = sandbox.snapshot();

  const result = await propagate(sandbox, [...RELEASE, ...flags]);

  expectExit(result, 1);
  expect(result.output).toMatch(message);
  expect([sandbox.snapshot(), sandbox.exists(JOURNAL)]).toEqual([before, false]);
});

describe("uncommitted work beside the release", () => {
  const OTHER = "kit/packages/other/index.js";
  async function releaseBeside(script) {
    const kit = { members: { core: amending(script), other: {} } };
    const sandbox = await useCheapFamily({ kit }, { manager: "bun", config: { postversion: true } });
    sandbox.write({ [OTHER]: "// Not ready\n" });
    return { sandbox, before: remoteRefs(sandbox, "kit"), result: await propagate(sandbox, RELEASE) };
  }

  test("is put back when the script discards it", async () => {
    const { sandbox, result } = await releaseBeside(`${AMEND} && git reset --quiet --hard`);
    expectExit(result, 0);
    expect(result.output).toContain("Put back what a postversion script discarded: packages/other/index.js");
    expect(sandbox.read(OTHER)).toBe("// Not ready\n");
  });

  test("is kept in a copy when the script writes over it", async () => {
    const { sandbox, result } = await releaseBeside(`echo new > ../other/index.js && ${AMEND}`);
    expectExit(result, 0);
    expect(sandbox.read(/A copy is in\s+\S*?(\.propagate\S+)/.exec(result.output)[1])).toBe("// Not ready\n");
  });

  test("stops the run before the push when the script commits it, until it is taken out", async () => {
    const { sandbox, before, result } = await releaseBeside(`${AMEND} --all`);
    expectExit(result, 1);
    expect(result.output).toContain("no part of the release: packages/other/index.js");
    expect(remoteRefs(sandbox, "kit")).toBe(before);

    sandbox.git("kit", "reset", /git reset (\w+)/.exec(result.output)[1], "--", "packages/other/index.js");
    sandbox.git("kit", "commit", "--amend", "--no-edit");
    expectExit(await propagate(sandbox, RESUME), 0);
    expect(atPushedTag(sandbox, "kit", "packages/other/index.js", "core@1.0.1")).not.toContain("Not ready");
    expect([sandbox.read(OTHER), ledger(sandbox, "scripts")]).toEqual(["// Not ready\n", ["core"]]);
  });
});

test("resume refuses a pull request for a script that is still to run", async () => {
  const options = { commands: { build: failsIn("core") }, config: { postversion: true } };
  const sandbox = await useCheapFamily({ core: amending(AMEND) }, options);
  expectExit(await propagate(sandbox, RELEASE), 1);
  const result = await propagate(sandbox, [...RESUME, "--pull-request"]);
  expectExit(result, 1);
  expect(result.output).toMatch(/cannot go through a pull request.*--no-pull-request/s);
});

test("a script that changes the version stops the run before the push", async () => {
  const script = "npm pkg set version=1.0.2-0 && git commit --quiet --all --message Next";
  const sandbox = await useCheapFamily({ core: amending(script) }, { config: { postversion: true } });
  const before = remoteRefs(sandbox, "core");
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect(result.output).toContain("After its postversion script");
  expect([remoteRefs(sandbox, "core"), ledger(sandbox)]).toEqual([before, []]);
});

test.each(["stepwise", "build-first"])(
  "after initialise, under %s, a changelog that was kept by hand gets its entry",
  async (strategy) => {
    const { sandbox } = await useWholeFamily(registry, { core: { version: "0.9.0" } });
    sandbox.write({ "core/CHANGELOG.md": "# Changes\n\n## 1.0.0\n\n* Ready\n" });
    addRelease(sandbox, "core", { version: "1.0.0", tag: "v1.0.0" });
    sandbox.git("core", "push", "--quiet", "--tags", "origin", "main");
    sandbox.write({ "core/index.js": "// Fixed\n" });
    sandbox.git("core", "commit", "--quiet", "--all", "--message", "Fix the sum");
    await sandbox.exec("rm", [".propagaterc"]);

    expectExit(await propagate(sandbox, ["initialise", "--strategy", strategy]), 0);
    expectExit(await propagate(sandbox, RELEASE), 0);

    const changelog = "# Changes\n\n## 1.0.1\n\n* Fix the sum\n\n## 1.0.0\n\n* Ready\n";
    expect((await publishedFiles(registry, "core"))["CHANGELOG.md"]).toBe(changelog);
    expect(atPushedTag(sandbox, "core", "CHANGELOG.md")).toBe(changelog.trimEnd());
  },
);
