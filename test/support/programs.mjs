import { existsSync, mkdirSync, symlinkSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { PROJECT, writeTree } from "./files.mjs";

const installed = (path) => join(PROJECT, "node_modules", path);

/** Does the job of Corepack, which would download the Yarn that a project names. */
const YARN = `#!/usr/bin/env node
const { readFileSync } = require("node:fs");
const { dirname, join } = require("node:path");

function declared(directory) {
  try {
    const match = /"packageManager"\\s*:\\s*"([^"]*)"/.exec(readFileSync(join(directory, "package.json"), "utf8"));
    if (match) return match[1];
  } catch {}
  return dirname(directory) === directory ? "" : declared(dirname(directory));
}

require(/^yarn@[2-9]/.test(declared(process.cwd()))
  ? ${JSON.stringify(installed("yarn-berry/bin/yarn.js"))}
  : ${JSON.stringify(installed("yarn/bin/yarn.js"))});
`;

/**
 * Fills `bin` with Node, git and the package managers, and returns a PATH that adds only the system's tools.
 * `toolchain` comes from `resolveToolchain`.
 */
export function installPrograms(bin, toolchain) {
  const programs = {
    node: process.execPath,
    npm: locate("npm"),
    npx: locate("npx"),
    git: locate("git"),
    bun: installed("bun/bin/bun.exe"),
    ...toolchain.node?.commands,
    ...toolchain.npm?.commands,
    ...toolchain.pnpm.commands,
  };
  mkdirSync(bin, { recursive: true });
  for (const [name, target] of Object.entries(programs)) symlinkSync(target, join(bin, name));
  writeTree(bin, { yarn: YARN });
  return [bin, "/usr/bin", "/bin"].join(delimiter);
}

/** Looks beside Node first: a version manager's shim on the PATH needs the real HOME. */
function locate(name) {
  const directories = [dirname(process.execPath), ...process.env.PATH.split(delimiter)];
  const found = directories.map((directory) => join(directory, name)).find((file) => existsSync(file));
  if (!found) throw new Error(`${name} is not on the PATH.`);
  return found;
}
