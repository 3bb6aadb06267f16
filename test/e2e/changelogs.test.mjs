import { expect, test } from "vitest";
import { commit, createFamily, propagate, repositoryState, useSandbox } from "../support/index.mjs";
import { release } from "../support/releases.mjs";

const OLD = "\uFEFF# Log\r\n\r\n## v1.0.0\r\n\r\n* All\r\n";
const OFF = { poll: "", install: "", publish: "" };

async function setUp(build) {
  const sandbox = await useSandbox();
  const family = {
    core: { tree: { "Changelog.md": OLD } },
    app: { dependencies: { core: "^1.0.0" } },
    quiet: { dependencies: { core: "^1.0.0" } },
  };
  const config = { changelog: true, shellCommands: { ...OFF, build }, packages: { quiet: { changelog: false } } };
  await createFamily(sandbox, family, { config });
  commit(sandbox, "core", "Fix <b>", { "a.js": "" });
  commit(sandbox, "core", "Add more", { "b.js": "" });
  return sandbox;
}

test("a release commits one entry with the subjects and the dependencies that moved, however often it is resumed", async () => {
  const sandbox = await setUp("node ../build.js");
  expect((await propagate(sandbox, ["core", "--yes"])).code).toBe(1);
  expect((await propagate(sandbox, ["resume", "--yes"])).code).toBe(1);
  sandbox.write({ "build.js": "" });

  await release(sandbox, "resume");

  expect(sandbox.read("core/Changelog.md")).toBe(
    OLD.replace("## ", "## v1.0.1\r\n\r\n* Add more\r\n* Fix \\<b>\r\n\r\n## "),
  );
  expect(sandbox.read("app/CHANGELOG.md")).toMatch(
    /^# Changelog\n\n## 1\.0\.1 - \d{4}-\d\d-\d\d\n\n- Update core to 1\.0\.1\n$/,
  );
  expect(sandbox.exists("quiet/CHANGELOG.md")).toBe(false);
  for (const name of ["core", "app"])
    expect(repositoryState(sandbox, name)).toMatchObject({ clean: true, pushed: true });
});

test("abort restores a changelog, and removes one that the run made", async () => {
  const sandbox = await setUp('node -e "process.exit(1)"');
  for (const [name, file] of [
    ["core", "Changelog.md"],
    ["app", "CHANGELOG.md"],
  ]) {
    const before = sandbox.snapshot(name);
    await propagate(sandbox, [name, "--yes"]);
    expect(sandbox.read(`${name}/${file}`)).toContain("1.0.1");

    expect((await propagate(sandbox, ["abort"])).code).toBe(0);

    expect(sandbox.snapshot(name)).toEqual(before);
  }
});
