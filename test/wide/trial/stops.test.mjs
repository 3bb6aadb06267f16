// A --try that fails, is stopped, or meets another run.
import { expect, test, vi } from "vitest";
import { commit, propagate, startPropagate, useRegistry } from "../../support/index.mjs";
import { expectExit } from "../../support/runs.mjs";
import { chainIn, gitState, SHOP, tryOut, useShop } from "../../support/trial.mjs";

const registry = useRegistry();

/** It writes to the source, and then fails or waits if a file in the home says so. */
const POSTINSTALL = `const fs = require("fs");
const has = (name) => fs.existsSync(process.env.HOME + "/" + name);
if (has("write")) for (const file of ["notes.txt", "test.js", "new.txt"]) fs.writeFileSync(file, "by the script");
if (has("fail")) process.exit(1);
if (has("wait")) {
  fs.renameSync(process.env.HOME + "/wait", process.env.HOME + "/waiting");
  setTimeout(() => {}, 60_000);
}
`;

/** The app has uncommitted edits to its manifest, its lockfile and another file. */
async function useEditedShop(manager) {
  const tree = { "postinstall.js": POSTINSTALL, "notes.txt": "committed" };
  const sandbox = await useShop(registry, { manager, scripts: { postinstall: "node postinstall.js" }, tree });
  const lockfile = manager === "npm" ? "package-lock.json" : "bun.lock";
  const manifest = sandbox.read(`${SHOP}/package.json`).replace("{", '{\n  "description": "mine",');
  sandbox.write(
    { "package.json": manifest, [lockfile]: `${sandbox.read(`${SHOP}/${lockfile}`)}\n`, "notes.txt": "mine" },
    SHOP,
  );
  return sandbox;
}

async function startInstalling(sandbox) {
  sandbox.write({ wait: "" }, sandbox.home);
  const live = startPropagate(sandbox, ["core", "--try", SHOP]);
  await vi.waitUntil(() => sandbox.exists(`${sandbox.home}/waiting`), { timeout: 60_000 });
  return live;
}

test("what the app's own scripts write to its source is taken back, also when they fail", async () => {
  const sandbox = await useEditedShop("bun");
  const before = gitState(sandbox);
  sandbox.write({ write: "" }, sandbox.home);
  expect((await tryOut(sandbox)).stdout).toContain("which is put back as it was");
  expect(gitState(sandbox)).toEqual(before);

  sandbox.write({ fail: "" }, sandbox.home);
  expect((await tryOut(sandbox, ["core@minor", "--try", SHOP], 1)).stdout).toContain("are as they were");
  expect(gitState(sandbox)).toEqual(before);
});

test("a second --try and a run are refused meanwhile, and Ctrl-C puts the files back", async () => {
  const sandbox = await useEditedShop("bun");
  const before = gitState(sandbox);
  const live = await startInstalling(sandbox);
  for (const args of [["--try", SHOP], ["--yes"]])
    expect((await propagate(sandbox, ["core", ...args])).stderr).toContain("already at work");
  sandbox.write({ "../elsewhere/.propagaterc": { version: "2.0", directories: ["../root/core"] } });
  expect((await propagate(sandbox, ["core", "--try", SHOP], { cwd: "../elsewhere" })).stderr).toContain(
    "already at work",
  );

  live.kill("SIGINT");
  expectExit(await live.exited, 130);
  expect(gitState(sandbox)).toEqual(before);
});

test("after a kill, the next --try puts the files back", async () => {
  const sandbox = await useEditedShop("npm");
  const before = gitState(sandbox);
  const live = await startInstalling(sandbox);
  live.kill("SIGKILL");
  await live.exited;
  expect(gitState(sandbox)).not.toEqual(before);
  await sandbox.exec("rm", ["-rf", `${SHOP}/node_modules`, `${sandbox.home}/.cache/propagate`]);

  expect((await tryOut(sandbox)).stdout).toContain("was killed");
  expect(gitState(sandbox)).toEqual(before);
  expect((await chainIn(sandbox))[0]).toBe("1.0.1 tried 1");
});

test.each([
  ["does not scan the app, and goes on", [], 0],
  ["has planned from the app's manifest, and stops", [SHOP], 1],
])("after a kill, a run puts the files back: one that %s", async (_, directories, code) => {
  const sandbox = await useEditedShop("bun");
  const before = gitState(sandbox, [SHOP]);
  const live = await startInstalling(sandbox);
  live.kill("SIGKILL");
  await live.exited;
  commit(sandbox, "core", "Fix");
  sandbox.write({ ".propagaterc": { version: "2.0", directories } });
  expectExit(await propagate(sandbox, ["core", "--yes"]), code);
  expect(gitState(sandbox, [SHOP])).toEqual(before);
});

test("a run that would not install refuses to build with what was tried", async () => {
  const sandbox = await useShop(registry, { manager: "bun" });
  await tryOut(sandbox);
  sandbox.write({ ".propagaterc": { version: "2.0", directories: [SHOP], shellCommands: { install: "" } } });
  commit(sandbox, "core", "Fix");
  expect((await propagate(sandbox, ["core", "--yes"])).stderr).toContain("may still have what --try installed");
  expect(await registry.versions("core")).toEqual(["1.0.0"]);
});

test("an unfinished run is finished first", async () => {
  const sandbox = await useShop(registry, { manager: "bun" }, { chain: { scripts: { build: "exit 1" } } });
  commit(sandbox, "core", "Fix");
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  expect((await tryOut(sandbox, undefined, 1)).stdout).toContain("unfinished-run");
});
