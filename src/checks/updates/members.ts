// An install locks the members that it finds on disk. Without one of them, the lockfile fails in every full clone.
import { existsSync } from "node:fs";
import { join, posix } from "node:path";
import { Git } from "../../git/git";
import { projectsInLockfile } from "../../managers/copies/look";
import type { Problem } from "../../managers/problem";
import { isLockfile } from "../../packages/manager";
import { MANIFEST_FILE, readManifest } from "../../packages/manifest";
import type { Workspace } from "../../packages/package";
import { isOff } from "../../packages/settings";
import { memberMatcher, readWorkspace } from "../../packages/workspace";
import type { Host } from "../../system/process";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { UpdateView } from "../../updates/update-view";

/** One problem for each workspace whose committed lockfile these updates would write without some of its members. */
export async function missingMemberProblems(updates: readonly UpdateView[], host: Host): Promise<Problem[]> {
  const workspaces = updates.flatMap((update) => {
    const { pkg, settings } = update.target;
    const { install, git } = settings.shellCommands;
    return isOff(install) || isOff(git) ? [] : (pkg.workspace ?? []);
  });
  const problems: Problem[] = [];
  for (const workspace of new Set(workspaces)) {
    const missing = await missingMembers(host, workspace);
    if (missing.length === 0) continue;
    problems.push({
      message: `The workspace in ${workspace.directory} has members that are not checked out, so an install would drop them from its lockfile: ${some(missing.map(printable))}.`,
      hint: 'Check them out, with "git sparse-checkout add", "git submodule update --init" or "git restore". If one is gone for good, commit that first.',
    });
  }
  return problems;
}

async function missingMembers(host: Host, { path, directory }: Workspace): Promise<string[]> {
  const git = new Git(path, host);
  const listed = (await git.tryRead("ls-tree", "-r", "-z", "HEAD")) ?? "";
  const entries = listed
    .split("\0")
    .map((line) => ({ mode: line.slice(0, 6), file: line.slice(line.indexOf("\t") + 1) }));
  const lockfiles = entries.map(({ file }) => file).filter(isLockfile);
  if (lockfiles.length === 0) return [];

  const globs = readWorkspace(path, directory, readManifest(path, directory))?.globs ?? [];
  const isMember = memberMatcher(globs);
  const holdsMembers = (file: string): boolean => globs.some((glob) => posix.normalize(glob).startsWith(`${file}/`));
  const members = entries
    .filter(({ file }) => posix.basename(file) === MANIFEST_FILE && isMember(posix.dirname(file)))
    .map(({ file }) => posix.dirname(file));
  const absent = members.filter((member) => !existsSync(join(path, member, MANIFEST_FILE)));
  const empty = entries.flatMap(({ mode, file }) =>
    mode === "160000" && !existsSync(join(path, file, ".git")) ? file : [],
  );
  if (empty.length === 0) return absent;

  const texts = await Promise.all(lockfiles.map((name) => git.tryRead("show", `HEAD:./${name}`)));
  const locked = lockfiles.map((name, index) => projectsInLockfile(name, texts[index] ?? ""));
  const mayHoldMember = (file: string): boolean =>
    (isMember(file) || holdsMembers(file)) && !members.some((member) => file.startsWith(`${member}/`));
  const isMissing = (file: string): boolean =>
    locked.some((directories) =>
      directories ? directories.some((one) => `${one}/`.startsWith(`${file}/`) && isMember(one)) : mayHoldMember(file),
    );
  return [...absent, ...empty.filter(isMissing)].sort();
}
