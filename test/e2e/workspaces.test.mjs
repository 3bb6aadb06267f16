import { expect, test } from "vitest";
import { propagate, repositoryState, useRegistry } from "../support/index.mjs";
import { expectSettled, release } from "../support/releases.mjs";
import { decline, publishedRanges, useInstalledFamily } from "../support/workspaces.mjs";

const registry = useRegistry();

const setUp = (family, config) => useInstalledFamily(registry, family, config);
const rangesOf = (name) => publishedRanges(registry, name);

test("a custom install runs once at the root, other commands in each member, and a member's own settings win", async () => {
  const note = (step) => `node "$HOME/note.js" ${step}`;
  const shellCommands = { poll: "", install: note("install"), build: note("build"), publish: note("publish") };
  const packages = { app: { gitTags: false, shellCommands: { build: note("own-build"), test: note("test") } } };
  const members = { core: "1.0.0", app: { dependencies: { core: "^1.0.0" } } };
  const sandbox = await setUp({ kit: { members, lockfile: false } }, { shellCommands, packages });
  const script = `require("fs").appendFileSync(__dirname + "/notes", process.argv[2] + " " + require("path").basename(process.cwd()) + "\\n")`;
  sandbox.write({ "note.js": script }, sandbox.home);

  await release(sandbox, "core");

  expect(sandbox.read(`${sandbox.home}/notes`)).toBe(
    "install kit\nbuild core\nown-build app\ntest app\npublish core\npublish app\n",
  );
  expect(repositoryState(sandbox, "kit").remoteTags).toEqual(["app@1.0.0", "core@1.0.0", "core@1.0.1"]);
});

test("a public member with a runtime range on a private one is refused", async () => {
  const members = { secret: { private: true }, app: { dependencies: { secret: "workspace:*" } } };
  const sandbox = await setUp({ kit: { members } });

  const { code, stderr } = await propagate(sandbox, ["secret", "--yes"]);

  expect(code).toBe(1);
  expect(stderr).toContain("./kit/packages/secret is private and never published");
  expect(repositoryState(sandbox, "kit")).toMatchObject({ clean: true, subjects: ["Start"] });
});

test("a workspace is committed once, and published with plain ranges in place of its protocols", async () => {
  const members = { parser: { dependencies: { core: "catalog:" } }, cli: { dependencies: { parser: "workspace:^" } } };
  const sandbox = await setUp({ core: "1.0.0", kit: { members, catalog: { core: "^1.0.0" } } });

  await release(sandbox, "core");

  expect(await rangesOf("parser")).toEqual({ core: "^1.0.1" });
  expect(await rangesOf("cli")).toEqual({ parser: "^1.0.1" });
  expect(repositoryState(sandbox, "kit").subjects).toEqual(["chore: release parser 1.0.1, cli 1.0.1", "Start"]);
  await expectSettled(sandbox, "bun", "kit");
});

test("a no at a dependent's save leaves it unreleased, with a workspace: pin that still installs", async () => {
  const members = { core: "1.0.0", app: { dependencies: { core: "workspace:1.0.0" } } };
  const sandbox = await setUp({ kit: { members } });

  await decline(sandbox, "app: save", "core");

  expect(await registry.versions("core")).toEqual(["1.0.0", "1.0.1"]);
  expect(sandbox.readJson("kit/packages/app/package.json")).toMatchObject({
    version: "1.0.0",
    dependencies: { core: "workspace:1.0.1" },
  });
  await expectSettled(sandbox, "bun", "kit");
});

test("a follow-up gives a library its builder's new version after both are out", async () => {
  const sandbox = await setUp({
    library: { devDependencies: { builder: "^1.0.0" } },
    builder: { dependencies: { library: "^1.0.0" } },
  });

  await release(sandbox, "library");

  expect(await registry.versions("library")).toEqual(["1.0.0", "1.0.1"]);
  expect(await rangesOf("library")).toEqual({ builder: "^1.0.0" });
  expect(await rangesOf("builder")).toEqual({ library: "^1.0.1" });
  expect(sandbox.readJson("library/package.json")).toMatchObject({
    version: "1.0.1",
    devDependencies: { builder: "^1.0.1" },
  });
  expect(repositoryState(sandbox, "library").subjects[0]).toBe("chore: update builder to 1.0.1");
  await expectSettled(sandbox, "bun", "library");
});
