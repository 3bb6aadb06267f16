// Pull requests on a host whose API is not known: the branch is pushed, and git shows the merge.
import { expect, test } from "vitest";
import {
  changeCode,
  commit,
  createRepository,
  propagate,
  remoteOf,
  repositoryState,
  startPropagate,
} from "../../support/index.mjs";
import { branchesOf, inClone, METHODS, merge } from "../../support/reviews.mjs";
import { configure, expectExit, ledger, PAIR, useCheapFamily } from "../../support/runs.mjs";

const RELEASE = ["core", "--yes", "--pull-request"];
const RESUME = ["resume", "--yes"];
const HASTY = { config: { pollTimeout: 0 } };

test.each(Object.keys(METHODS))("a %s is found among other commits, and is what gets tagged", async (method) => {
  const sandbox = await useCheapFamily({ core: {} }, HASTY);
  commit(sandbox, "core", "Unpushed", { "more.js": "" });
  changeCode(sandbox, "core");
  const stopped = await propagate(sandbox, RELEASE);
  expectExit(stopped, 1);
  expect(stopped.stdout).toMatch(/core: pushed propagate\/core-1.0.1-\w{7}. Open a pull request from it to main/);

  const changed = { description: "From the base", ...sandbox.readJson("core/package.json"), version: "1.0.0" };
  inClone(sandbox, "core", (_, clone) => commit(sandbox, clone, "Before", { "package.json": changed }));
  expect((await propagate(sandbox, RESUME)).stdout).toMatch(/not opened again: propagate\/core-1.0.1-\w{7}\./);
  const merged = merge(sandbox, "core", method);
  inClone(sandbox, "core", (_, clone) => commit(sandbox, clone, "After", { "later.js": "" }));
  sandbox.git(remoteOf(sandbox, "core"), "branch", "--delete", "--force", branchesOf(sandbox, "core")[0]);

  expectExit(await propagate(sandbox, RESUME), 0);
  expect(sandbox.git(remoteOf(sandbox, "core"), "rev-parse", "v1.0.1^{}")).toBe(merged);
  expect([sandbox.git("core", "rev-parse", "HEAD"), sandbox.git("core", "status", "--porcelain")]).toEqual([
    merged,
    "",
  ]);
  expect([sandbox.git("core", "branch"), ledger(sandbox)]).toEqual(["* main", ["core@1.0.1"]]);
});

test("the local branch stays when a reviewer has dropped one of its edits", async () => {
  const sandbox = await useCheapFamily({ core: {} }, HASTY);
  sandbox.write({ "core/idea.js": "// Mine" });
  expectExit(await propagate(sandbox, [...RELEASE, "--allow-dirty"]), 1);
  const [branch] = branchesOf(sandbox, "core");
  inClone(sandbox, "core", (git) => {
    git("switch", "--quiet", branch);
    git("rm", "--quiet", "idea.js");
    git("commit", "--quiet", "--message=Not now");
    git("push", "--quiet");
    git("switch", "--quiet", "main");
  });
  merge(sandbox, "core", "squash");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect([sandbox.exists("core/idea.js"), sandbox.git("core", "show", `${branch}:idea.js`)]).toEqual([
    false,
    "// Mine",
  ]);
});

test("someone else's release of the same version is not taken for the merge", async () => {
  const sandbox = await useCheapFamily({ core: {} }, HASTY);
  changeCode(sandbox, "core");
  expectExit(await propagate(sandbox, RELEASE), 1);
  inClone(sandbox, "core", (_, clone) =>
    commit(sandbox, clone, "Rival", { "package.json": sandbox.read("core/package.json") }),
  );
  expect((await propagate(sandbox, RESUME)).stderr).toContain("is not merged yet");
  expect(ledger(sandbox)).toEqual([]);
});

test("abort gives the user's edits back, keeps the branch, and a new run gets a branch of its own", async () => {
  const sandbox = await useCheapFamily({ core: {} }, HASTY);
  changeCode(sandbox, "core");
  sandbox.write({ "core/new.js": "" });
  const before = [sandbox.snapshot("core", { ignore: [".git"] }), sandbox.git("core", "status", "--porcelain")];
  expectExit(await propagate(sandbox, [...RELEASE, "--allow-dirty"]), 1);
  const [branch] = branchesOf(sandbox, "core");

  expect((await propagate(sandbox, ["abort"])).stdout).toContain(`Its commit stays on the branch ${branch}.`);
  expect([sandbox.snapshot("core", { ignore: [".git"] }), sandbox.git("core", "status", "--porcelain")]).toEqual(
    before,
  );
  expect(sandbox.git("core", "show", `${branch}:index.js`)).toContain("fixed");

  changeCode(sandbox, "core", "again");
  expectExit(await propagate(sandbox, [...RELEASE, "--allow-dirty"]), 1);
  merge(
    sandbox,
    "core",
    "squash",
    branchesOf(sandbox, "core").find((other) => other !== branch),
  );
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(sandbox.git("core", "show", "v1.0.1:index.js")).toContain("again");
  expect(repositoryState(sandbox, "core").clean).toBe(true);
});

test.each([
  ["an edit", (sandbox) => changeCode(sandbox, "core", "mine"), /edits were not in it: index.js/, ["stash"]],
  [
    "a new file",
    (sandbox) => sandbox.write({ "core/new.js": "" }),
    /not in it: new.js/,
    ["stash", "--include-untracked"],
  ],
  [
    "a commit",
    (sandbox) => commit(sandbox, "core", "Mine"),
    /commits that were not in it/,
    ["reset", "--hard", "HEAD^"],
  ],
  [
    "another branch",
    (sandbox) => sandbox.git("core", "switch", "--quiet", "-c", "work"),
    /began on main/,
    ["switch", "main"],
  ],
])("%s made while waiting stops the run, and is not lost", async (_, meddle, message, remedy) => {
  const sandbox = await useCheapFamily({ core: {} }, HASTY);
  expectExit(await propagate(sandbox, RELEASE), 1);
  meddle(sandbox);
  const stateOf = () => [sandbox.snapshot("core", { ignore: [".git"] }), sandbox.git("core", "rev-parse", "HEAD")];
  const before = stateOf();
  const merged = merge(sandbox, "core");
  expect((await propagate(sandbox, RESUME)).stderr).toMatch(message);
  expect([stateOf(), ledger(sandbox)]).toEqual([before, []]);

  sandbox.git("core", ...remedy);
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(sandbox.git("core", "rev-parse", "v1.0.1^{}")).toBe(merged);
});

test("a checkout that the user has pulled past the merge is built from the merged commit", async () => {
  const sandbox = await useCheapFamily(
    { core: {} },
    { ...HASTY, commands: { build: 'git rev-parse HEAD >> "$HOME/builds"' } },
  );
  expectExit(await propagate(sandbox, RELEASE), 1);
  const merged = merge(sandbox, "core");
  inClone(sandbox, "core", (_, clone) => commit(sandbox, clone, "After", { "later.js": "" }));
  sandbox.git("core", "stash");
  sandbox.git("core", "pull", "--quiet");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect([ledger(sandbox, "builds").at(-1), sandbox.exists("core/later.js")]).toEqual([merged, false]);
});

test.each(["stepwise", "build-first"])(
  "%s: two packages of one repository have their requests open at once",
  async (strategy) => {
    const family = { "both/core": { name: "core" }, "both/other": { name: "other" } };
    const sandbox = await useCheapFamily(family, {
      git: false,
      commands: { git: undefined },
      config: { depth: 2, strategy },
    });
    createRepository(sandbox, "both");
    const run = startPropagate(sandbox, ["core", "other", "--pull-request"]);
    run.end("y\n".repeat(6));
    await expect.poll(() => branchesOf(sandbox, "both").length, { timeout: 60_000 }).toBe(2);
    const branches = branchesOf(sandbox, "both");
    for (const branch of branches)
      expect(sandbox.git(remoteOf(sandbox, "both"), "diff", "--name-only", "main", branch)).not.toContain("\n");
    const merged = branches.map((branch) => merge(sandbox, "both", "squash", branch));

    const result = await run.exited;
    expectExit(result, 0);
    expect(result.stdout).toContain("Published: core@1.0.1, other@1.0.1");
    expect(["core", "other"].map((name) => sandbox.git("both", "rev-parse", `${name}@1.0.1^{}`))).toEqual(merged);
    expect(repositoryState(sandbox, "both").clean).toBe(true);
  },
);

test.each(["merge", "squash"])(
  "a push that a protected branch refuses is resumed as a pull request: %s",
  async (method) => {
    const sandbox = await useCheapFamily(PAIR, HASTY);
    const hook =
      '#!/bin/sh\n[ -e "$HOME/reviewer" ] || ! grep -q heads/main || { echo "GH006: Protected branch"; exit 1; }\n';
    sandbox.write({ "hooks/pre-receive": hook }, remoteOf(sandbox, "app"));
    expect((await propagate(sandbox, ["core", "--yes"])).stderr).toContain("resume with --pull-request");
    expectExit(await propagate(sandbox, [...RESUME, "--pull-request"]), 1);
    sandbox.write({ reviewer: "" }, sandbox.home);
    const merged = merge(sandbox, "app", method);
    expectExit(await propagate(sandbox, RESUME), 0);
    expect(sandbox.git(remoteOf(sandbox, "app"), "rev-parse", "v1.0.1^{}")).toBe(merged);
  },
);

test("the setting that a refused push suggests opens a request for that package alone, and the flag can be taken back", async () => {
  const sandbox = await useCheapFamily(PAIR, { config: { ...HASTY.config, strategy: "build-first" } });
  const hook =
    '#!/bin/sh\n[ -e "$HOME/reviewer" ] || ! grep -q heads/main || { echo "GH006: Protected branch"; exit 1; }\n';
  sandbox.write({ "hooks/pre-receive": hook }, remoteOf(sandbox, "core"));
  const [, setting] = /add (.*) to \.propagaterc/.exec((await propagate(sandbox, ["core", "--yes"])).stderr);
  expectExit(await propagate(sandbox, ["resume", "--pull-request"], { input: "no\n" }), 1);

  configure(sandbox, JSON.parse(`{${setting}}`));
  expectExit(await propagate(sandbox, [...RESUME, "--no-pull-request"]), 1);
  sandbox.write({ reviewer: "" }, sandbox.home);
  merge(sandbox, "core");
  expectExit(await propagate(sandbox, RESUME), 0);

  expect([ledger(sandbox), branchesOf(sandbox, "app")]).toEqual([["core@1.0.1", "app@1.0.1"], []]);
});

test("a commit that was made for a request, and so has no tag, stays a request when the flag is taken back", async () => {
  const sandbox = await useCheapFamily({ core: {} }, HASTY);
  sandbox.write({ "hooks/pre-receive": '#!/bin/sh\n[ -e "$HOME/mended" ]\n' }, remoteOf(sandbox, "core"));
  expectExit(await propagate(sandbox, RELEASE), 1);
  sandbox.write({ mended: "" }, sandbox.home);
  expectExit(await propagate(sandbox, [...RESUME, "--no-pull-request"]), 1);
  expect([branchesOf(sandbox, "core").length, ledger(sandbox)]).toEqual([1, []]);
});

test("without a token, a push to a known forge gets one notice that its protection is not checked", async () => {
  const sandbox = await useCheapFamily(PAIR, { config: { forges: { "127.0.0.1:1": "gitea" } } });
  for (const name of Object.keys(PAIR)) {
    sandbox.git(name, "remote", "set-url", "origin", `http://127.0.0.1:1/team/${name}.git`);
    sandbox.git(name, "config", `url.${remoteOf(sandbox, name)}.insteadOf`, `http://127.0.0.1:1/team/${name}.git`);
  }
  const result = await propagate(sandbox, ["core", "--yes"]);
  expectExit(result, 0);
  expect(result.stdout.match(/A protected branch would be found only at its push.*GITEA_TOKEN/g)).toHaveLength(1);
});

test("a version that is on the base branch already needs no request", async () => {
  const sandbox = await useCheapFamily({ core: { seed: false } });
  expectExit(await propagate(sandbox, [...RELEASE, "--bump", "current"]), 0);
  expect([branchesOf(sandbox, "core"), repositoryState(sandbox, "core").remoteTags]).toEqual([[], ["v1.0.0"]]);
});

test.each([
  [{ shellCommands: { git: "git commit -am Release" } }, "cannot open a pull request"],
  [{ autoMerge: true }, "merging automatically needs its forge's API"],
  [{ forgeRelease: true }, '"forgeRelease" needs its forge'],
])("%j is refused at the start", async (config, message) => {
  const sandbox = await useCheapFamily({ core: {} });
  configure(sandbox, {
    ...config,
    shellCommands: { ...sandbox.readJson(".propagaterc").shellCommands, ...config.shellCommands },
  });
  const { stderr } = await propagate(sandbox, RELEASE);
  expect(stderr).toContain(message);
  expect(stderr).toContain("Nothing was changed");
});

test("a merge that has lowered a moved range is not released", async () => {
  const config = { pollTimeout: 0, packages: { app: { delivery: "pull-request" } } };
  const sandbox = await useCheapFamily(PAIR, { config });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  inClone(sandbox, "app", (git, clone) => {
    git("merge", "--quiet", "--no-ff", "--no-commit", `origin/${branchesOf(sandbox, "app")[0]}`);
    const manifest = { ...sandbox.readJson("app/package.json"), dependencies: { core: "1.0.0" } };
    commit(sandbox, clone, "Merge", { "package.json": manifest });
  });
  expect((await propagate(sandbox, RESUME)).stderr).toContain("a lower range on core in package.json");
  expect(ledger(sandbox)).toEqual(["core@1.0.1"]);
});

test("where CI publishes, the merged commit is tested before its tag is pushed", async () => {
  const sandbox = await useCheapFamily(
    { core: {} },
    { ...HASTY, commands: { publish: "", test: "test ! -e broken.js" } },
  );
  expectExit(await propagate(sandbox, RELEASE), 1);
  inClone(sandbox, "core", (_, clone) => commit(sandbox, clone, "Break", { "broken.js": "" }));
  merge(sandbox, "core", "squash");
  expect((await propagate(sandbox, RESUME)).stderr).toContain("core: test failed");
  expect(repositoryState(sandbox, "core").remoteTags).toEqual(["v1.0.0"]);
});

test("a commit for a request never goes out with a neighbour's push", async () => {
  const family = { "both/core": { name: "core" }, "both/other": { name: "other" } };
  const config = { depth: 2, pollTimeout: 0, packages: { core: { delivery: "pull-request" } } };
  const sandbox = await useCheapFamily(family, { git: false, commands: { git: undefined }, config });
  createRepository(sandbox, "both");
  sandbox.write({ "both/.git/hooks/pre-push": "#!/bin/sh\n! grep -q propagate/\n" });
  expectExit(await propagate(sandbox, ["core", "other"], { input: "y\ny\n" }), 1);
  expectExit(await propagate(sandbox, ["resume"], { input: "n\nn\ny\ny\ny\n" }), 0);
  expect(sandbox.git(remoteOf(sandbox, "both"), "log", "--format=%s")).toBe("chore: release other 1.0.1\nStart");
  expect(ledger(sandbox)).toEqual(["other@1.0.1"]);
});

test("build-first takes a cycle and its follow-up through requests", async () => {
  const family = { ...PAIR, core: { devDependencies: { app: "^1.0.0" } } };
  const sandbox = await useCheapFamily(family, { config: { pollTimeout: 0, strategy: "build-first" } });
  changeCode(sandbox, "core");
  let result = await propagate(sandbox, RELEASE);
  for (const directory of ["core", "app", "core"]) {
    merge(sandbox, directory, "squash", /from the branch (\S+)/.exec(result.stdout)[1]);
    result = await propagate(sandbox, RESUME);
  }
  expectExit(result, 0);
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
  expect(sandbox.git("core", "show", "HEAD:package.json")).toContain('"app": "^1.0.1"');
});

test("a stash while waiting costs a later member of the workspace neither its version nor its changelog", async () => {
  const uses = (name) => ({ dependencies: { [name]: "^1.0.0" } });
  const family = { kit: { members: { core: {}, cli: uses("plugin") } }, plugin: uses("core") };
  const packages = { core: { delivery: "pull-request" } };
  const sandbox = await useCheapFamily(family, {
    config: { pollTimeout: 0, strategy: "build-first", changelog: true, packages },
  });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  sandbox.git("kit", "stash", "--include-untracked");
  merge(sandbox, "kit", "squash");
  expectExit(await propagate(sandbox, RESUME), 0);
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "plugin@1.0.1", "cli@1.0.1"]);
  expect(sandbox.git("kit", "show", "cli@1.0.1:packages/cli/CHANGELOG.md")).toContain("1.0.1");
});
