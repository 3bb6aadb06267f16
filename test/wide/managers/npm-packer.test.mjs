import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { createManagers } from "../../../src/managers/managers";
import { useSandbox } from "../../support/index.mjs";

const DIRECTORY = "a package #1";
const TREE = {
  "package.json": { name: "@acme/app", version: "1.0.0", bin: "cli.js", files: ["lib", "!lib/*.map"] },
  "cli.js": "#!/usr/bin/env node\n",
  "README.md": "# App",
  "lib/index.js": "",
  "lib/index.js.map": "",
  "lib/.npmignore": "private.js\n",
  "lib/private.js": "",
  "notes.txt": "",
  ".npmrc": "fund=false\n",
};

async function packerIn(sandbox, directory) {
  const path = sandbox.path(directory);
  const location = { manager: "npm", path, rootPath: path };
  return (await createManagers({ env: sandbox.env }).pack(location, { destination: sandbox.root })).packer;
}

test.each([{ npm: 10 }, { npm: 11 }, { node: 24, npm: 12 }])(
  "npm's library packs the same archive as npm pack: %j",
  async (toolchain) => {
    const sandbox = await useSandbox({ toolchain });
    const directory = toolchain.npm === 10 ? "app" : DIRECTORY;
    sandbox.write(TREE, directory);
    await sandbox.exec("npm", ["pack", "./", "--pack-destination=.."], { cwd: directory });
    const packed = await (await packerIn(sandbox, directory))();
    // Each version of Node compresses in its own way.
    expect(gunzipSync(packed)).toEqual(gunzipSync(readFileSync(sandbox.path("acme-app-1.0.0.tgz"))));
  },
);

test.each([
  ["has a packing script", { "app/package.json": { scripts: { prepare: "tsc" } } }],
  ["bundles a dependency", { "app/package.json": { bundleDependencies: true } }],
  ["lies in a workspace", { "app/package.json": {}, "package.json": { workspaces: ["*"] } }],
])("a package that %s is packed by the command", async (_, tree) => {
  const sandbox = await useSandbox();
  sandbox.write(tree);
  expect(await packerIn(sandbox, "app")).toBeUndefined();
});
