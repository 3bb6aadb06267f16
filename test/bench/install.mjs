import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { PROJECT } from "../support/files.mjs";

/** Packs the project and installs it into a directory, as a user would. Gives the path of its program. */
export function installPropagate(directory) {
  const npm = (args, cwd) => execFileSync("npm", [...args, "--loglevel=error"], { cwd, encoding: "utf8" });
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, "package.json"), "{}");
  const tarball = npm(["pack", `--pack-destination=${directory}`], PROJECT)
    .trim()
    .split("\n")
    .at(-1);
  npm(["install", `--prefix=${directory}`, "--prefer-offline", "--no-audit", "--no-fund", `./${tarball}`], directory);
  return join(directory, "node_modules", "propagate", "bin", "propagate.js");
}
