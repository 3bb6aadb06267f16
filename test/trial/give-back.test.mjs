import { expect, test } from "vitest";
import { createStateDirectory, statePaths } from "../../src/journal/directory";
import { readBorrowed, writeBorrowed } from "../../src/journal/trial";
import { giveBack } from "../../src/recovery/trial";
import { useSandbox } from "../support/index.mjs";

const [MANIFEST, LOCKFILE] = ["package.json", "package-lock.json"];
const manifest = (range, rest = "") => `{ "dependencies": { "core": "${range}" }${rest} }`;
const [OLD, NEW, MINE] = ["^1.0.0", "^1.0.1", ', "mine": 1'];
const BEFORE = { [MANIFEST]: manifest(OLD), [LOCKFILE]: "published" };
const KILLED = { committed: [] };

test.each([
  ["a moved range", MANIFEST, manifest(NEW), undefined, manifest(OLD), []],
  ["a manifest that is laid out anew", MANIFEST, manifest(NEW).replaceAll(" ", ""), undefined, manifest(OLD), []],
  ["an edit during the install", MANIFEST, manifest(NEW, MINE), undefined, manifest(OLD), [manifest(OLD, MINE)]],
  ["the install's lockfile", LOCKFILE, "sha512-tried", undefined, "published", []],
  ["a moved range, after a kill", MANIFEST, manifest(NEW), KILLED, manifest(OLD), []],
  ["an edit after a kill", MANIFEST, manifest(NEW, MINE), KILLED, manifest(OLD, MINE), [manifest(OLD)]],
  ["the install's lockfile, after a kill", LOCKFILE, "sha512-tried", KILLED, "published", ["sha512-tried"]],
  ["another lockfile, after a kill", LOCKFILE, "mine", KILLED, "mine", ["published"]],
  ["a release that was pulled", MANIFEST, manifest(NEW), { committed: [MANIFEST] }, manifest(NEW), [manifest(OLD)]],
])("what gives way is kept unless it is the trial's: %s", async (_, file, present, kill, after, copies) => {
  const sandbox = await useSandbox();
  const { root } = sandbox;
  createStateDirectory(statePaths(root));
  writeBorrowed(root, {
    manager: "npm",
    files: Object.entries(BEFORE).map(([name, text]) => ({ file: name, before: btoa(text), modifiedAt: 1e12 })),
    edits: [{ file: MANIFEST, path: ["dependencies", "core"], from: OLD, to: NEW }],
    traces: ["sha512-tried"],
  });
  sandbox.write({ ...BEFORE, [file]: present });

  const notices = [];
  giveBack(root, (message) => notices.push(message), kill);
  expect(sandbox.read(file)).toBe(after);
  expect(notices.map((notice) => sandbox.read(/A copy is in (.*) for/.exec(notice)[1]))).toEqual(copies);
  expect(readBorrowed(root)).toBeUndefined();
});
