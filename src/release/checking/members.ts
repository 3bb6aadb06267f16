// An install locks the members that it finds on disk. Without one of them, the lockfile fails in every full clone.
import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import type { Problem } from "../../checks/problems";
import { Git } from "../../git/git";
import { LOCKFILES } from "../../packages/manager";
import { MANIFEST_FILE, readManifest } from "../../packages/manifest";
import type { Workspace } from "../../packages/package";
import { isOff } from "../../packages/settings";
import { memberMatcher, readWorkspace } from "../../packages/workspace";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { RunContext } from "../context";

/** One problem for each workspace whose committed lockfile these updates would write without some of its members. */
export async function missingMemberProblems(run: RunContext, updates: readonly Update[]): Promise<Problem[]> {
  const workspaces = updates.flatMap((update) => {
    const { pkg, settings } = run.targets.of(update.pkg);
    const { install, git } = settings.shellCommands;
    return isOff(install) || isOff(git) ? [] : (pkg.workspace ?? []);
  });
  const problems: Problem[] = [];
  for (const workspace of new Set(workspaces)) {
    const missing = await missingMembers(run, workspace);
    if (missing.length === 0) continue;
    problems.push({
      message: `The workspace in ${workspace.directory} has members that are not checked out, so an install would drop them from its lockfile: ${some(missing.map(printable))}.`,
      hint: 'Check them out, with "git sparse-checkout add", "git submodule update --init" or "git restore". If one is gone for good, commit that first.',
    });
  }
  return problems;
}

async function missingMembers({ host }: RunContext, { path, directory }: Workspace): Promise<string[]> {
  const listed = (await new Git(path, host).tryRead("ls-tree", "-r", "-z", "HEAD")) ?? "";
  const entries = listed
    .split("\0")
    .map((line) => ({ mode: line.slice(0, 6), file: line.slice(line.indexOf("\t") + 1) }));
  if (!entries.some(({ file }) => LOCKFILES.some(([name]) => name === file))) return [];

  const globs = readWorkspace(path, directory, readManifest(path, directory))?.globs ?? [];
  const isMember = memberMatcher(globs);
  const holdsMembers = (file: string): boolean => globs.some((glob) => posix.normalize(glob).startsWith(`${file}/`));
  return entries.flatMap(({ mode, file }) => {
    if (mode === "160000")
      return (isMember(file) || holdsMembers(file)) && !existsSync(join(path, file, ".git")) ? file : [];
    const isManifest = posix.basename(file) === MANIFEST_FILE;
    return isManifest && isMember(posix.dirname(file)) && !existsSync(join(path, file)) ? posix.dirname(file) : [];
  });
}
