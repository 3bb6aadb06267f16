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
  const config = {
    changelog: true,
    shellCommands: { ...OFF, build },
    packages: { core: { changelog: "CHANGELOG.md" }, quiet: { changelog: false } },
  };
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

test("the entry goes into the file that a package keeps, without what its users do not get", async () => {
  const sandbox = await useSandbox();
  const members = {
    a: { tree: { "History.md": "1.0.0 / 2020-01-01\n===\n\n  * All\n" } },
    b: { tree: { "docs/x": "" } },
  };
  const packages = { b: { changelog: "docs/news.md" } };
  await createFamily(sandbox, { kit: { members } }, { config: { changelog: true, shellCommands: OFF, packages } });
  const manifest = (name, fields) => ({
    [`packages/${name}/package.json`]: { ...sandbox.readJson(`kit/packages/${name}/package.json`), ...fields },
  });
  commit(sandbox, "kit", "Ship b", { ...manifest("b", { version: "1.1.0" }), ...manifest("a", { keywords: ["b"] }) });
  commit(sandbox, "kit", "chore: release the lock sooner", { "packages/a/lock.js": "" });
  commit(sandbox, "kit", "Bump an action", { "packages/a/.github/ci.yml": "" });
  commit(sandbox, "kit", "Bump a linter", manifest("a", { devDependencies: { linter: "^2.0.0" } }));

  await release(sandbox, "a", "b");

  expect(sandbox.read("kit/packages/a/History.md")).toMatch(
    /^1\.0\.1 \/ \S+\n===\n\n {2}\* chore: release the lock sooner\n\n1\.0\.0/,
  );
  expect(sandbox.read("kit/packages/b/docs/news.md")).toMatch(/## 1\.1\.1 .*\n\n- New release\n$/);
  expect(sandbox.git("kit", "ls-files", "*CHANGELOG.md")).toBe("");
});
