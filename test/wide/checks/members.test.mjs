import { mkdirSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { filesOf, loadClone } from "../../support/building-first.mjs";
import { commit, MANAGERS, propagate, useRegistry } from "../../support/index.mjs";
import { release } from "../../support/releases.mjs";
import { expectExit, failsIn, mend } from "../../support/runs.mjs";
import { useInstalledFamily } from "../../support/workspaces.mjs";

const registry = useRegistry();

const members = { core: "1.0.0", other: { dependencies: { outside: "^1.0.0" } } };
const useKit = (fields, config) =>
  useInstalledFamily(registry, { outside: "1.0.0", kit: { members, ...fields } }, config);
const narrow = (sandbox) => sandbox.git("kit", "sparse-checkout", "set", "--cone", "packages/core");

async function expectRefusal(sandbox, missing, args = ["core", "--yes"]) {
  const result = await propagate(sandbox, args);
  expectExit(result, 1);
  expect(result.stderr).toContain(`would drop them from its lockfile: ${missing}.`);
  expect(await registry.versions("core")).toEqual(["1.0.0"]);
}

test.each(Object.keys(MANAGERS))(
  "a sparse checkout of a %s workspace is refused until it is whole",
  async (manager) => {
    const sandbox = await useKit({ manager });
    narrow(sandbox);
    const before = filesOf(sandbox);

    await expectRefusal(sandbox, "packages/other");
    await expectRefusal(sandbox, "packages/other", ["core", "--yes", "--no-checks", "--strategy", "build-first"]);
    expect(filesOf(sandbox)).toEqual(before);

    sandbox.git("kit", "sparse-checkout", "add", "packages/other");
    await release(sandbox, "core");
    await loadClone(sandbox, "kit", manager, { isCold: false, specifier: "./packages/other/index.js" });
  },
);

test("a member that is deleted without a commit is refused", async () => {
  const sandbox = await useKit();
  rmSync(sandbox.path("kit/packages/other"), { recursive: true });
  await expectRefusal(sandbox, "packages/other", ["core", "--yes", "--allow-dirty"]);

  commit(sandbox, "kit", "Remove a member");
  await release(sandbox, "core");
});

function emptySubmoduleAt(sandbox, path) {
  sandbox.git("kit", "rm", "-r", "--quiet", "--ignore-unmatch", path);
  mkdirSync(sandbox.path(`kit/${path}`), { recursive: true });
  sandbox.git("kit", "update-index", "--add", "--cacheinfo", `160000,${"a".repeat(40)},${path}`);
  sandbox.git("kit", "commit", "--quiet", "--message", "Add a submodule");
}

test.each(Object.keys(MANAGERS))("%s: an empty submodule is refused only for a member", async (manager) => {
  const sandbox = await useKit({ manager, workspaces: ["packages/**"] });
  emptySubmoduleAt(sandbox, "packages/core/test/suite");
  emptySubmoduleAt(sandbox, "packages/other");
  await expectRefusal(sandbox, "packages/other");
});

test("an empty submodule that the lockfile does not name lets a release pass", async () => {
  const sandbox = await useKit();
  emptySubmoduleAt(sandbox, "packages/vendor");
  await release(sandbox, "core");
  expect(await registry.versions("core")).toEqual(["1.0.0", "1.0.1"]);
});

test("a checkout that is narrowed while the run is stopped is refused before the commit", async () => {
  const sandbox = await useKit({}, { shellCommands: { build: failsIn("core") } });
  expectExit(await propagate(sandbox, ["core", "--yes"]), 1);
  mend(sandbox);
  narrow(sandbox);
  await expectRefusal(sandbox, "packages/other", ["resume", "--yes"]);
});

test("a manifest that is no member may be left out, and any member where no lockfile is committed", async () => {
  const sandbox = await useKit({ tree: { "examples/one/package.json": { name: "example", private: true } } });
  sandbox.git("kit", "sparse-checkout", "set", "--cone", "packages");
  await release(sandbox, "core");

  sandbox.git("kit", "rm", "--quiet", "bun.lock");
  commit(sandbox, "kit", "Remove the lockfile");
  narrow(sandbox);
  await release(sandbox, "core");
});
