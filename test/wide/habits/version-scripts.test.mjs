import { expect, test } from "vitest";
import { CLI, createRepository, propagate, repositoryState, useRegistry } from "../../support/index.mjs";
import { configure, expectExit, failsIn, ledger, mend, useCheapFamily } from "../../support/runs.mjs";
import { atPushedTag, publishedFiles, useShippingFamily } from "../../support/shipped.mjs";

const registry = useRegistry();
const RELEASE = ["core", "--yes"];
const RESUME = ["resume", "--yes"];
const log = (word) => `echo ${word} >> "$HOME/scripts"`;
/** Appends to a tracked file, and makes and stages a new one. */
const STAMP = "echo $npm_package_version >> VERSIONS && echo $npm_old_version > PREVIOUS && git add VERSIONS PREVIOUS";
const stamping = (scripts) => ({ scripts: { version: STAMP, ...scripts }, tree: { VERSIONS: "1.0.0\n" } });
const KILL_ONCE = 'if [ ! -e "$HOME/killed" ]; then touch "$HOME/killed"; kill -9 $(cat "$HOME/pid"); sleep 60; fi';

/** Runs a release that a script can kill. */
function releaseKillably(sandbox) {
  sandbox.write(
    { "pid.cjs": 'require("node:fs").writeFileSync(__dirname + "/pid", String(process.pid));' },
    sandbox.home,
  );
  return sandbox.run("node", ["--require", `${sandbox.home}/pid.cjs`, CLI, ...RELEASE]);
}

test.each([
  ["stepwise", "npm"],
  ["build-first", "bun"],
  ["together", "bun"],
])(
  "under %s with %s, a version script's files are in the tag and the tarball, and postversion is not run",
  async (strategy, manager) => {
    const core = stamping({
      preversion: log("pre"),
      postversion: `${log("post")} && npm publish`,
      build: "cp VERSIONS built",
    });
    core.tree.built = "";
    const { sandbox } = await useShippingFamily(registry, { core }, { manager });

    const result = await propagate(sandbox, [...RELEASE, "--strategy", strategy]);

    expectExit(result, 0);
    expect(result.output).toContain("its postversion script is not run");
    expect(await publishedFiles(registry, "core")).toMatchObject({
      VERSIONS: "1.0.0\n1.0.1\n",
      PREVIOUS: "1.0.0\n",
      built: "1.0.0\n1.0.1\n",
    });
    expect(["VERSIONS", "PREVIOUS"].map((file) => atPushedTag(sandbox, "core", file))).toEqual([
      "1.0.0\n1.0.1",
      "1.0.0",
    ]);
    expect(ledger(sandbox, "scripts")).toEqual(["pre"]);
    expect(repositoryState(sandbox, "core")).toMatchObject({ clean: true, pushed: true });
  },
);

test("every manager runs preversion and version once, in that order, without a question", async () => {
  const managers = ["npm", "pnpm", "yarn1", "yarn4", "bun"];
  const scriptsOf = (name) => ({ preversion: log(`${name}-pre`), version: log(`${name}-$npm_package_version`) });
  const family = Object.fromEntries(
    managers.flatMap((manager) => [
      [`${manager}-a`, { manager, lockfile: manager === "yarn4", scripts: scriptsOf(`${manager}-a`) }],
      [
        `${manager}-b`,
        { manager, lockfile: manager === "yarn4", scripts: { ...scriptsOf(`${manager}-b`), postversion: log("post") } },
      ],
    ]),
  );
  const sandbox = await useCheapFamily(family, { remote: false, commands: { publish: "" } });
  expectExit(await propagate(sandbox, ["*"], { input: "y\n".repeat(2 * Object.keys(family).length) }), 0);
  expect(ledger(sandbox, "scripts")).toEqual(
    Object.keys(family)
      .sort()
      .flatMap((name) => [`${name}-pre`, `${name}-1.0.1`]),
  );
});

test("a rehearsal runs them in its copy, and a dependent installs their files", async () => {
  const app = { dependencies: { core: "^1.0.0" }, scripts: { test: "grep -x 1.0.1 node_modules/core/VERSIONS" } };
  const family = { core: stamping({ postversion: log("post") }), app };
  const { sandbox } = await useShippingFamily(registry, family, { commands: { install: undefined } });
  const before = sandbox.snapshot();
  expectExit(await propagate(sandbox, ["core", "--rehearse"]), 0);
  expect([sandbox.snapshot(), ledger(sandbox, "scripts")]).toEqual([before, []]);
});

test.each([
  ["a later step fails", {}, { build: failsIn("core") }],
  ["a later step fails under build-first", {}, { build: failsIn("core") }, "build-first"],
  ["the script fails after its writes", { version: `${STAMP} && { ${failsIn("core")}; }` }, {}],
  ["the run is killed in the script", { version: `${STAMP} && ${KILL_ONCE}` }, {}],
])("when %s, resume writes their files once and abort takes them back", async (_, scripts, commands, strategy) => {
  for (const command of [RESUME, ["abort"]]) {
    const sandbox = await useCheapFamily(
      { core: stamping(scripts) },
      { manager: "bun", commands, config: { strategy } },
    );
    expect((await releaseKillably(sandbox)).code).not.toBe(0);
    mend(sandbox);
    sandbox.write({ "core/index.js": "// A fix\n" });

    expectExit(await propagate(sandbox, command), 0);

    expect(sandbox.read("core/index.js")).toBe("// A fix\n");
    if (command === RESUME) expect(atPushedTag(sandbox, "core", "VERSIONS")).toBe("1.0.0\n1.0.1");
    expect(sandbox.git("core", "status", "--short")).toBe(command === RESUME ? "" : " M index.js");
  }
});

test("a script that changes the version stops the run before the commit, until the scripts are turned off", async () => {
  const version = "sed s/1.0.[1]/7.0.0/ package.json > next && mv next package.json";
  const sandbox = await useCheapFamily({ core: { scripts: { version } } }, { manager: "bun" });
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 1);
  expect([result.stderr, repositoryState(sandbox, "core").subjects]).toEqual([
    expect.stringContaining("core@7.0.0"),
    ["Start"],
  ]);
  configure(sandbox, { versionScripts: false });
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});

test("the commit takes what a script wrote and staged, but no work in progress or secret that it swept up", async () => {
  const version =
    "echo 1 > ../../STAMP && mkdir out && echo 1 > out/a && echo KEY=1 > .env && git add -A ../.. && git add -f out";
  const members = { core: { scripts: { version }, tree: { ".gitignore": "out\n" } }, other: {} };
  const sandbox = await useCheapFamily({ kit: { members } }, { manager: "bun" });
  sandbox.write({ "kit/packages/other/index.js": "// Not ready" });
  expectExit(await propagate(sandbox, RELEASE), 0);
  expect(sandbox.git("kit", "show", "--name-only", "--format=").split("\n")).toEqual([
    "STAMP",
    "packages/core/out/a",
    "packages/core/package.json",
  ]);
  expect(sandbox.git("kit", "status", "--short")).toBe(" M packages/other/index.js\n?? packages/core/.env");
});

test("no version script runs with a custom git command, a versioning tool, or ignore-scripts", async () => {
  const scripts = { version: log("ran") };
  const family = {
    custom: { scripts },
    tool: { scripts: { version: `${log("ran")}; changeset version` } },
    quiet: { scripts, tree: { ".npmrc": "ignore-scripts=true\n" } },
  };
  const config = { packages: { custom: { shellCommands: { git: "git commit -am Done" } } } };
  const sandbox = await useCheapFamily(family, { remote: false, config });
  const result = await propagate(sandbox, ["*", "--yes"]);
  expectExit(result, 0);
  expect(result.output).toMatch(/quiet: .*ignore scripts.*tool: .*calls changeset version/s);
  expect(ledger(sandbox, "scripts")).toEqual([]);
});

test.each([
  ["stages", "abort", ["add", "fix.js"], "M  fix.js"],
  ["commits", "abort", ["commit", "--message=Fix", "fix.js"], ""],
  ["commits", "resume", ["commit", "--message=Fix", "fix.js"], ""],
])("what the user %s after a kill in a script outlasts %s", async (_, command, gitArgs, status) => {
  const core = stamping({ version: `${STAMP} && ${KILL_ONCE}` });
  core.tree["fix.js"] = "old";
  const sandbox = await useCheapFamily({ core }, { manager: "bun" });
  await releaseKillably(sandbox);
  sandbox.write({ "core/fix.js": "fixed" });
  sandbox.git("core", ...gitArgs);
  expectExit(await propagate(sandbox, [command, "--yes"]), 0);
  expect([sandbox.read("core/fix.js"), sandbox.git("core", "status", "--short")]).toEqual(["fixed", status]);
});

test("after a kill, resume brings back the files that the script consumed, but none that the user deleted", async () => {
  const version = `cat news/*.md >> NOTES && git rm -q news/*.md && git add NOTES && ${KILL_ONCE}`;
  const core = { scripts: { version }, tree: { NOTES: "", "news/a.md": "Mine\n", "old.js": "" } };
  const sandbox = await useCheapFamily({ core }, { manager: "bun" });
  await releaseKillably(sandbox);
  sandbox.git("core", "rm", "old.js");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(atPushedTag(sandbox, "core", "NOTES")).toBe("Mine");
  expect(["core/news/a.md", "core/old.js"].map((file) => sandbox.exists(file))).toEqual([false, false]);
  expect(sandbox.git("core", "status", "--short")).toBe("");
});

test("a tracked file above the package is taken back after a failure, and committed once", async () => {
  const version = `echo $npm_package_version >> ../README.md && { ${failsIn("js")}; }`;
  const sandbox = await useCheapFamily(
    { "repo/js": { scripts: { version } } },
    { manager: "bun", git: false, config: { depth: 3 }, commands: { git: undefined } },
  );
  sandbox.write({ "repo/README.md": "1.0.0\n" });
  createRepository(sandbox, "repo");
  expectExit(await propagate(sandbox, ["js", "--yes"]), 1);
  mend(sandbox);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(sandbox.git("repo", "show", "HEAD:README.md")).toBe("1.0.0\n1.0.1");
  expect(sandbox.git("repo", "status", "--short")).toBe("");
});

test("a sibling's tracked file is committed, and a root's script that is not run is named", async () => {
  const members = { core: { scripts: { version: "echo 1 > ../site/V" } }, site: { private: true, tree: { V: "0" } } };
  const kit = { version: "1.0.0", scripts: { version: log("root") }, members };
  const sandbox = await useCheapFamily({ kit }, { manager: "bun", seed: false });
  sandbox.git("kit", "tag", "v1.0.0");
  const result = await propagate(sandbox, RELEASE);
  expectExit(result, 0);
  expect(result.output).toContain("its version moves with the shared tag, but its version script is not run");
  expect(sandbox.git("kit", "show", "HEAD:packages/site/V")).toBe("1");
  expect(sandbox.git("kit", "status", "--short")).toBe("");
});
