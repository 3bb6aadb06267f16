import { mkdirSync, readdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { relative } from "node:path";
import { expect, test } from "vitest";
import { parseConfig } from "../../src/config/read";
import { jsonOf, outputOf, planned } from "../cli/helpers.mjs";
import { PROJECT } from "../support/files.mjs";
import { commit, createFamily, createRepository, propagate, startPropagate, useSandbox } from "../support/index.mjs";
import { remoteOf } from "../support/repository.mjs";
import { inClone } from "../support/reviews.mjs";
import { configure, expectExit, failsIn, ledger, PAIR, useCheapFamily } from "../support/runs.mjs";

const listedIn = (sandbox) => parseConfig(sandbox.read(".propagaterc"), "").config.repositories;
const entriesOf = (sandbox) => readdirSync(sandbox.root).sort();
const LOCAL_SUBMODULES = ["-c", "protocol.file.allow=always"];

/** A family whose repositories are all listed, and of which `gone` are not on this machine. */
async function useListed(family, gone, options) {
  const sandbox = await useCheapFamily(family, options);
  const repositories = Object.fromEntries(Object.keys(family).map((name) => [name, remoteOf(sandbox, name)]));
  configure(sandbox, { repositories });
  for (const name of gone) rmSync(sandbox.path(name), { recursive: true });
  return sandbox;
}

test("initialise lists each clone by its configured address, without credentials", async () => {
  const sandbox = await useSandbox();
  const names = ["ssh", "token", "alias", "fork", "near", "alone", "../elsewhere"];
  await createFamily(
    sandbox,
    { ...Object.fromEntries(names.map((name) => [name, {}])), kit: { members: { a: {} } } },
    { config: null },
  );
  const setUrl = (name, url) => sandbox.git(name, "remote", "set-url", "origin", url);
  setUrl("ssh", "git@example.com:team/ssh.git");
  setUrl("token", "https://secret@example.com/token.git");
  setUrl("alias", "team:alias");
  sandbox.git("alias", "config", "url.https://secret@example.com/.insteadOf", "team:");
  sandbox.git("fork", "remote", "rename", "origin", "upstream");
  sandbox.git("fork", "remote", "add", "origin", "git@example.com:me/fork.git");
  setUrl("near", relative(sandbox.path("near"), remoteOf(sandbox, "near")));
  sandbox.git("near", "switch", "--detach");
  sandbox.git("alone", "remote", "remove", "origin");
  sandbox.git("kit", ...LOCAL_SUBMODULES, "submodule", "add", remoteOf(sandbox, "alone"), "packages/sub");
  symlinkSync("../elsewhere", sandbox.path("linked"));
  sandbox.write({ "own/package.json": { name: "own" } });
  sandbox.git(".", "init");

  const output = await outputOf(sandbox, ["initialise"]);

  expect(listedIn(sandbox)).toEqual({
    "./alias": "team:alias",
    "./fork": remoteOf(sandbox, "fork"),
    "./kit": remoteOf(sandbox, "kit"),
    "./linked": remoteOf(sandbox, "../elsewhere"),
    "./near": "../remotes/near.git",
    "./ssh": "git@example.com:team/ssh.git",
    "./token": "https://example.com/token.git",
  });
  expect(output).toMatch(/Not listed .*: \.\/alone\.\n/);
});

test("initialise --repositories adds to an existing file, and keeps what it has", async () => {
  const sandbox = await useSandbox();
  await createFamily(sandbox, { core: {}, "../site": {} });
  const head = '{\n  // Mine\n  "directories": ["../site"],\n  "repositories": {\n    "core": "mine.git"';
  sandbox.write({ ".propagaterc": `${head}\n  }\n}\n` });
  const address = remoteOf(sandbox, "../site");

  expect((await jsonOf(sandbox, ["initialise", "--repositories"], { cwd: "core" })).repositories).toEqual({
    "../site": address,
  });
  expect(await outputOf(sandbox, ["initialise", "--repositories"])).toBe("There is no repository to add.\n");
  expect(sandbox.read(".propagaterc")).toBe(`${head},\n    "../site": "${address}"\n  }\n}\n`);
});

test("a bare --pull brings the family to an empty root, with nested repositories and submodules", async () => {
  const user = { dependencies: { core: "^1.0.0" } };
  const kit = { members: {}, tree: { ".gitignore": "/packages/inner\n" } };
  const family = { core: {}, kit, "kit/packages/inner": user, sub: user, "../sites/shop": user };
  const sandbox = await useListed(family, [], { config: { directories: ["../sites"] } });
  sandbox.git("kit", ...LOCAL_SUBMODULES, "submodule", "add", remoteOf(sandbox, "sub"), "packages/sub");
  commit(sandbox, "kit", "Add a submodule");
  sandbox.git("kit", "push");
  for (const name of ["core", "kit", "sub", "../sites"]) rmSync(sandbox.path(name), { recursive: true });
  const odd = "../remotes/-a b;$(touch ran)'.git";
  renameSync(remoteOf(sandbox, "core"), sandbox.path(odd));
  const { sub: _, ...repositories } = sandbox.readJson(".propagaterc").repositories;
  configure(sandbox, { repositories: { ...repositories, core: odd } });
  mkdirSync(sandbox.path("below"));

  const cloned = ["../sites/shop", "./core", "./kit", "./kit/packages/inner"];
  expect(await jsonOf(sandbox, ["--pull"], { cwd: "below" })).toEqual({ cloned, pulled: [] });

  expect(entriesOf(sandbox)).toEqual([".propagaterc", "below", "core", "kit"]);
  expect(await planned(sandbox, ["core"])).toHaveLength(4);
  expect(sandbox.git("kit", "status", "--porcelain")).toBe("");
  expect(await propagate(sandbox, ["--pull"])).toMatchObject({
    code: 0,
    stdout: "Nothing was pulled.\n\n",
    stderr: "",
  });
  expectExit(await propagate(sandbox, ["--pull", "--yes"]), 2);
});

test("--pull releases a dependent that only the pulled configuration lists", async () => {
  const sandbox = await useCheapFamily(PAIR);
  sandbox.write({ ".gitignore": "*/\n" });
  createRepository(sandbox, ".");
  const config = { ...sandbox.readJson(".propagaterc"), repositories: { app: remoteOf(sandbox, "app") } };
  inClone(sandbox, ".", (_, clone) => commit(sandbox, clone, "List app", { ".propagaterc": config }));
  rmSync(sandbox.path("app"), { recursive: true });

  const result = await propagate(sandbox, ["core", "--yes", "--pull"]);

  expect(result.stdout).toMatch(/^Pulled \. \(1 commit\)\.\nCloned \.\/app\.\n/);
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "app@1.0.1"]);
});

test("a clone that fails leaves nothing, hides its credentials, and does not hold up the others", async () => {
  const sandbox = await useListed(PAIR, ["core", "app"]);
  sandbox.git(".", "init", "--bare", "../unborn.git");
  mkdirSync(sandbox.path("empty"));
  const [core, app] = [remoteOf(sandbox, "core"), remoteOf(sandbox, "app")];
  const secret = `${sandbox.registryUrl.replace("//", "//me:secret@")}a.git?key=secret`;
  const repositories = { core, empty: app, "../far": app, unborn: "../unborn.git", "libs/gone": "gone.git", secret };
  configure(sandbox, {
    depth: 2,
    repositories: { ...repositories, old: "old.git", app },
    ignoredDependencies: ["old"],
  });

  const result = await propagate(sandbox, ["core", "--yes", "--pull", "--exclude", "app"], {
    env: { GIT_ALLOW_PROTOCOL: "file:http" },
  });

  expectExit(result, 1);
  expect(result.stdout).toBe("Cloned ./core.\n");
  expect(result.stderr.split("\n")).toEqual([
    expect.stringMatching(/^Warning: .\/old was not cloned/),
    "Error: ../far was not cloned: the scan would not look there.",
    "./empty was not cloned: it exists, but holds no repository.",
    expect.stringMatching(/^.\/libs\/gone was not cloned: .*does not exist/),
    expect.stringMatching(/^.\/secret was not cloned: (?!.*(me:|secret)).*unable to access/),
    expect.stringMatching(/^.\/unborn was not cloned: .*no commit/),
    expect.stringContaining("--exclude ../far"),
    "",
  ]);
  expect([entriesOf(sandbox), readdirSync(sandbox.path("empty"))]).toEqual([[".propagaterc", "core", "empty"], []]);
});

test("a killed clone does not count, and the next --pull clears it away", async () => {
  const sandbox = await useListed(PAIR, ["app"]);
  // The hook runs once the files are checked out.
  sandbox.write({ "../hooks/post-checkout": '#!/bin/sh\ntouch "$HOME/checked-out"\nsleep 60\n' });
  await sandbox.exec("chmod", ["+x", "../hooks/post-checkout"]);
  sandbox.git(".", "config", "--global", "core.hooksPath", sandbox.path("../hooks"));
  const live = startPropagate(sandbox, ["--pull"]);
  await expect.poll(() => sandbox.exists(`${sandbox.home}/checked-out`), { timeout: 30_000 }).toBe(true);
  live.kill("SIGKILL");
  await live.exited;
  sandbox.git(".", "config", "--global", "--unset", "core.hooksPath");

  expect((await propagate(sandbox, ["core", "--yes"])).stderr).toContain("./app, which is not cloned. A dependent");
  expect(await outputOf(sandbox, ["--pull"])).toBe("Cloned ./app.\n\n");
  expect(entriesOf(sandbox)).toEqual([".propagaterc", "app", "core"]);
});

test("a missing clone is a warning, and stops a new run but not a resumed one", async () => {
  const sandbox = await useListed(PAIR, ["app"], { commands: { build: failsIn("core") } });
  const warning = '"repositories" lists ./app, which is not cloned. Run "propagate --pull".';
  for (const args of [["status"], ["check"], ["core", "--dry-run"]])
    expect(await propagate(sandbox, args)).toMatchObject({ code: 0, stderr: `Warning: ${warning}\n` });
  expect((await propagate(sandbox, ["app", "--dry-run"])).stderr).toContain("./app is not cloned");

  const before = sandbox.snapshot(".", { ignore: [] });
  const stopped = await propagate(sandbox, ["core", "--yes", "--no-checks"]);
  expect([stopped.code, stopped.stderr]).toEqual([1, expect.stringContaining("--exclude ./app")]);
  const program = `const { plan, run } = require(${JSON.stringify(PROJECT)});
    plan({ origins: ["core"] }).then(run).catch(({ code }) => console.log(code));`;
  expect(await sandbox.exec("node", ["-e", program])).toBe("checks-failed");
  expect(sandbox.snapshot(".", { ignore: [] })).toEqual(before);

  const excluding = await propagate(sandbox, ["core", "--yes", "--exclude", "app"]);
  expect(excluding.stderr).toMatch(/^(?!.*not cloned).*build failed/s);
  configure(sandbox, { shellCommands: { ...sandbox.readJson(".propagaterc").shellCommands, build: "" } });
  expectExit(await propagate(sandbox, ["resume", "--yes"]), 0);
  configure(sandbox, { ignoredDependencies: ["./app"] });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 0);
  expect(ledger(sandbox)).toEqual(["core@1.0.1", "core@1.0.2"]);
});
