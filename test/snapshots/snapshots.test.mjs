// The store against real git.
import { chmodSync, rmSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { statePaths } from "../../src/journal/directory";
import { Place } from "../../src/snapshots/place";
import { Snapshots } from "../../src/snapshots/snapshots";
import { Watch } from "../../src/snapshots/watch";
import { createRepository, useSandbox } from "../support/index.mjs";

const FILES = {
  "outside.md": "outside",
  "kit/.gitignore": "dist\n",
  "kit/package.json": "{}",
  "kit/a/index.js": "a",
  "kit/b/index.js": "b",
  "kit/b/ünï code*.txt": "name",
};

/** A workspace in a subdirectory of its repository. `prepare` runs before the snapshot. */
async function useWatch({ tree, prepare = () => {}, git = true } = {}) {
  const sandbox = await useSandbox();
  sandbox.write({ ...FILES, ...tree }, "repo");
  if (git) createRepository(sandbox, "repo", { remote: false });
  prepare(sandbox);
  const copies = [];
  const options = { paths: statePaths(sandbox.root), pathOf: sandbox.path, env: sandbox.env };
  const snapshots = new Snapshots({ ...options, onCopies: (made) => copies.push(made) });
  const layout = { directory: "./repo/kit", members: ["a", "b"], foreign: [], isNested: false, readsAround: false };
  const watch = new Watch(snapshots, await snapshots.take(new Place(layout, sandbox.path("repo/kit"))));
  const state = () => ({
    files: sandbox.snapshot("repo", { ignore: [".git"] }),
    status: git && sandbox.git("repo", "status", "--short"),
  });
  return { sandbox, snapshots, watch, copies, state };
}

const undo = async (watch) => watch.putBack(await watch.changes(), (names) => `Undid ${names}.`);

test.each([
  ["a change", (sandbox) => sandbox.write({ "repo/kit/a/index.js": "changed" })],
  ["a new file in a new directory", (sandbox) => sandbox.write({ "repo/kit/new/deep/file": "new" })],
  ["a removed directory", (sandbox) => rmSync(sandbox.path("repo/kit/b"), { recursive: true })],
  ["a change above the workspace", (sandbox) => sandbox.write({ "repo/outside.md": "changed" })],
  ["a removal above the workspace", (sandbox) => rmSync(sandbox.path("repo/outside.md"))],
  ["an executable bit", (sandbox) => chmodSync(sandbox.path("repo/kit/a/index.js"), 0o755)],
  [
    "git checkout and git clean",
    (sandbox) => ["checkout -- .", "clean -fd"].map((line) => sandbox.git("repo", ...line.split(" "))),
  ],
  [
    "a file in the place of a directory, and a link in that of a file",
    (sandbox) => {
      for (const path of ["repo/kit/b", "repo/kit/a/index.js"]) rmSync(sandbox.path(path), { recursive: true });
      sandbox.write({ "repo/kit/b": "file" });
      symlinkSync("../package.json", sandbox.path("repo/kit/a/index.js"));
    },
  ],
])("%s is taken back, with the uncommitted work that was there", async (_, change) => {
  const prepare = (sandbox) => sandbox.write({ "b/index.js": "mine", "b/notes": "untracked" }, "repo/kit");
  const { sandbox, watch, state } = await useWatch({ prepare });
  const before = state();
  change(sandbox);
  expect(state()).not.toEqual(before);
  await undo(watch);
  expect(state()).toEqual(before);
});

test("a file comes back with the line ends that git gave it", async () => {
  const tree = { ".gitattributes": "*.txt text eol=crlf\n", "kit/a/lines.txt": "one\r\ntwo\r\n" };
  const { sandbox, watch } = await useWatch({ tree });
  sandbox.write({ "repo/kit/a/lines.txt": "built" });
  await undo(watch);
  expect(sandbox.read("repo/kit/a/lines.txt")).toBe("one\r\ntwo\r\n");
});

test("an edit that git is told not to see comes back too", async () => {
  const prepare = (sandbox) => {
    sandbox.git("repo", "update-index", "--assume-unchanged", "kit/a/index.js");
    sandbox.write({ "repo/kit/a/index.js": "hidden" });
  };
  const { sandbox, watch } = await useWatch({ prepare });
  sandbox.write({ "repo/kit/a/index.js": "built" });
  await undo(watch);
  expect(sandbox.read("repo/kit/a/index.js")).toBe("hidden");
});

test.each([
  ["outside a repository", { git: false }],
  ["in a nested repository", { prepare: (sandbox) => createRepository(sandbox, "repo/kit/vendor", { remote: false }) }],
])("a file %s is taken back", async (_, { prepare = () => {}, ...options }) => {
  const withVendor = (sandbox) => {
    sandbox.write({ "repo/kit/vendor/lib.c": "original" });
    prepare(sandbox);
  };
  const { sandbox, watch } = await useWatch({ ...options, prepare: withVendor });
  sandbox.write({ "repo/kit/vendor/lib.c": "patched" });
  await undo(watch);
  expect(sandbox.read("repo/kit/vendor/lib.c")).toBe("original");
});

test("what is ignored, or was committed since, is not taken back", async () => {
  const { sandbox, watch } = await useWatch();
  sandbox.write({ "dist/out.js": "built", "a/index.js": "fixed" }, "repo/kit");
  sandbox.git("repo", "commit", "--all", "--message=Fix");
  expect(await undo(watch)).toEqual([]);
});

test("a look at one member leaves the others for the next whole look", async () => {
  const { sandbox, snapshots, watch } = await useWatch();
  sandbox.write({ "a/index.js": "one", "a/new.js": "", "b/index.js": "two" }, "repo/kit");
  const { snapshot, changes } = await watch.look("a");
  const rest = await new Watch(snapshots, snapshot).changes();
  expect([changes, rest].map((list) => list.map(({ path }) => path))).toEqual([
    ["a/index.js", "a/new.js"],
    ["b/index.js"],
  ]);
});

test("only the changes to the index that are still there are unstaged", async () => {
  const prepare = (sandbox) => {
    sandbox.write({ "repo/kit/a/index.js": "staged by me" });
    sandbox.git("repo", "add", ".");
  };
  const { sandbox, snapshots, watch } = await useWatch({ prepare });
  sandbox.write({ "a/index.js": "script", "b/index.js": "script", "b/new.js": "script" }, "repo/kit");
  sandbox.git("repo", "add", ".");
  const { staged } = await watch.look();
  sandbox.write({ "repo/kit/b/index.js": "staged by me since" });
  sandbox.git("repo", "add", "kit/b/index.js");

  await snapshots.unstage(staged);

  expect(sandbox.git("repo", "status", "--short")).toBe("MM kit/a/index.js\nM  kit/b/index.js\n?? kit/b/new.js");
  expect(sandbox.git("repo", "show", ":kit/a/index.js")).toBe("staged by me");
});

test("each replaced content gets a named copy of its own, and a file that has changed again stays", async () => {
  const { sandbox, watch, copies } = await useWatch();
  for (const content of ["first", "second"]) {
    sandbox.write({ "repo/kit/a/index.js": content });
    await undo(watch);
  }
  expect(copies.map(({ path }) => sandbox.read(path))).toEqual(["first", "second"]);
  expect(copies[1].message).toContain(copies[1].path);

  sandbox.write({ "repo/kit/a/index.js": "third" });
  const changes = await watch.changes();
  sandbox.write({ "repo/kit/a/index.js": "mine" });
  expect([await watch.putBack(changes, String), sandbox.read("repo/kit/a/index.js")]).toEqual([[], "mine"]);
});
