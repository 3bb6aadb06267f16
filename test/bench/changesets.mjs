import { execFileSync, execSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FIRST } from "./family.mjs";

/** Installs changesets into a directory of its own, and gives the path of its program. */
export function installChangesets(directory) {
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, "package.json"), "{}");
  execSync("npm install --no-audit --no-fund --ignore-scripts --silent @changesets/cli@2.31", {
    cwd: directory,
    stdio: "inherit",
  });
  return join(directory, "node_modules", "@changesets", "cli", "bin.js");
}

/** Makes the directory above a family the workspace and repository that changesets needs, with a patch for the first. */
export function prepareForChangesets(parent, family) {
  const write = (file, content) => writeFileSync(join(parent, file), content);
  mkdirSync(join(parent, ".changeset"));
  write("package.json", JSON.stringify({ name: "root", private: true, workspaces: [`${family}/*`] }));
  const cascade = { updateInternalDependents: "always" };
  write(
    ".changeset/config.json",
    JSON.stringify({
      baseBranch: "main",
      changelog: false,
      ___experimentalUnsafeOptions_WILL_CHANGE_IN_PATCH: cascade,
    }),
  );
  write(".changeset/fix.md", `---\n"${FIRST}": patch\n---\n\nA fix.\n`);
  const identity = ["-c", "user.name=bench", "-c", "user.email=bench@example.invalid", "-c", "gc.auto=0"];
  for (const args of [
    ["init", "-b", "main"],
    ["add", "."],
    ["commit", "-m", "Start"],
  ]) {
    execFileSync("git", [...identity, ...args], { cwd: parent, env: { PATH: process.env.PATH }, stdio: "ignore" });
  }
}
