import { expect, onTestFinished, test } from "vitest";
import { detectManager } from "../../src/packages/manager";
import { remove, temporaryDirectory, writeTree } from "../support/files.mjs";

const BERRY_LOCK = { "yarn.lock": "__metadata:\n  version: 8\n" };
const NPM_LOCK = { "package-lock.json": "{}" };
const [npm, pnpm, yarn, bun] = ["npm", "pnpm", "yarn", "bun"].map((name) => ({ name }));

function detect(manifest, files = {}) {
  const directory = temporaryDirectory("manager");
  onTestFinished(() => remove(directory));
  writeTree(directory, files);
  return detectManager(directory, manifest);
}

test.each([
  [{ ...pnpm, version: "^11.0.0", onFail: "download" }, {}, "pnpm"],
  [[bun], {}, "bun"],
  [pnpm, NPM_LOCK, "pnpm"],
  [npm, { ...NPM_LOCK, "yarn.lock": "" }, "npm"],
  [{ ...pnpm, onFail: "warn" }, {}, "pnpm"],
  [{ ...pnpm, onFail: "warn" }, NPM_LOCK, "npm"],
  [{ ...npm, onFail: "ignore" }, { ...NPM_LOCK, "bun.lock": "" }, "npm"],
  [[bun, pnpm], {}, "bun"],
  [[bun, pnpm], { "pnpm-lock.yaml": "" }, "pnpm"],
  [[bun, pnpm], { "pnpm-workspace.yaml": "" }, "pnpm"],
  [[pnpm, npm], {}, "npm"],
  [[{ name: "deno" }, null, bun], {}, "bun"],
  [yarn, {}, "yarn"],
  [yarn, BERRY_LOCK, "yarn-berry"],
  [{ ...yarn, version: "^1.22" }, { ".yarnrc.yml": "" }, "yarn"],
  [{ ...yarn, version: "<2" }, {}, "yarn"],
  [{ ...yarn, version: ">=1" }, BERRY_LOCK, "yarn-berry"],
  [{ ...yarn, version: "4.x" }, {}, "yarn-berry"],
  [{ ...yarn, version: ">= 2" }, { "yarn.lock": "" }, "yarn-berry"],
  [{ ...yarn, version: "4.1.0+sha224.abc" }, {}, "yarn-berry"],
  [{ ...yarn, version: "4.0.0-rc.1" }, {}, "yarn-berry"],
  [{ ...yarn, version: "stable" }, BERRY_LOCK, "yarn-berry"],
  [{ name: "deno" }, { "bun.lock": "" }, "bun"],
  [[], {}, "npm"],
  [null, {}, "npm"],
])("devEngines.packageManager %j beside %j means %s", (packageManager, files, expected) => {
  expect(detect({ devEngines: { packageManager } }, files)).toBe(expected);
});

test("packageManager outranks devEngines", () => {
  expect(detect({ packageManager: "bun@1.5.0", devEngines: { packageManager: [pnpm, bun] } })).toBe("bun");
});

test("engines and volta choose no manager", () => {
  expect(detect({ engines: { pnpm: ">=10" }, volta: { yarn: "1.22.22" } })).toBe("npm");
});
