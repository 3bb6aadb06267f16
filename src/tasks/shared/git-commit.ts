// Makes a commit of some of the changed files, and leaves the others as they are, staged or not.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { StepTools } from "../../engine/step-tools";
import {
  type ChangedFile,
  nulSeparated,
  PATHS_FROM_INPUT,
  pathsListedIn,
  STAGE_FROM_INPUT,
  toInput,
} from "../../git/git";
import type { StatePaths } from "../../journal/directory";
import type { UpdateView } from "../../updates/update-view";
import { runGit } from "./tagging";

export interface Committing {
  readonly update: UpdateView;
  /** Whether the commit takes a changed file. */
  readonly takes: (file: ChangedFile) => boolean;
  readonly message: string;
  /** Whether to sign the commit even where git is not set to. */
  readonly signs: boolean;
  /** An earlier commit of this release, which is replaced if it is still HEAD and no remote has it. */
  readonly amends: string | undefined;
  /** Whether a file that the replaced commit added is to be untracked again. */
  readonly withdraws: (path: string) => boolean;
  /** Once tarballs of the commit are uploaded, no hook may change it. */
  readonly skipsHooks: boolean;
}

/** Safe to repeat. Gives HEAD afterwards. `isOurs` is false when there was nothing to commit. */
export async function makeCommit(
  input: Committing,
  tools: StepTools,
): Promise<{ id: string; isOurs: boolean; replaces: boolean }> {
  const { amends, skipsHooks } = input;
  const git = input.update.repository;
  const before = await git.commitOf("HEAD");
  const replaces = amends !== undefined && amends === before && !(await git.isPushed(amends));
  await (replaces && !skipsHooks ? commitAnew(input, amends, tools) : commitFiles(input, replaces, tools));
  const id = await git.head();
  return { id, isOurs: id !== before || id === amends, replaces };
}

/** It is kept with the logs, so that the user can see what a hook has refused. */
export function messageFileOf({ logs }: StatePaths, id: number): string {
  return join(logs, `${id}-commit-message.txt`);
}

/** An amendment would show the hooks only its own changes, and lint-staged fails when it has formatted those away. */
async function commitAnew(input: Committing, replaced: string, tools: StepTools): Promise<void> {
  const { takes, withdraws } = input;
  const git = input.update.repository;
  const parent = await git.commitOf(`${replaced}^`);
  if (parent === undefined) return commitFiles(input, true, tools);
  const withdrawn = (await git.filesBetween(parent, replaced, "--diff-filter=A")).filter(withdraws);
  if (withdrawn.length === 0 && !(await git.changes()).some(takes)) return;

  const kept = new Set((await git.filesBetween(parent, replaced)).filter((path) => !withdrawn.includes(path)));
  await git.read("reset", "--quiet", "--soft", parent);
  try {
    await git.unstage(withdrawn);
    const takesAgain = (file: ChangedFile): boolean => takes(file) || (kept.has(file.path) && file.partlyStaged);
    await commitFiles({ ...input, takes: takesAgain }, false, tools);
  } catch (error) {
    await git.uninterruptible().run(["reset", "--quiet", "--soft", replaced]);
    throw error;
  }
}

async function commitFiles(input: Committing, amend: boolean, tools: StepTools): Promise<void> {
  const { update, takes } = input;
  const git = update.repository;
  const before = await git.changes();
  const taken = before.filter(takes);
  const unstaged = new Set(taken.filter(({ staged }) => !staged).map(({ path }) => path));
  if (unstaged.size > 0)
    await runGit(update, tools, STAGE_FROM_INPUT, nulSeparated([...unstaged].map((path) => path.replace(/\/$/, ""))));

  const changes = unstaged.size > 0 ? await git.changes() : before;
  const isTaken = (file: ChangedFile): boolean => unstaged.has(file.path) || takes(file);
  const files = changes.filter(isTaken).map(({ path }) => path);
  if (files.length === 0) return;
  const messageFile = messageFileOf(update.options.paths, update.id);
  mkdirSync(dirname(messageFile), { recursive: true });
  writeFileSync(messageFile, input.message);

  const flags = [
    ...(input.signs ? ["--gpg-sign"] : []),
    ...(amend ? ["--amend"] : []),
    ...(input.skipsHooks ? ["--no-verify"] : []),
    // Git lists each new file, and compares each changed one to count its lines.
    ...(files.length > MOST_LISTED_FILES ? ["--quiet"] : []),
  ];
  const args = ["commit", ...flags, "--cleanup=whitespace", "--file", messageFile];
  const leavesOthers = changes.some((file) => file.partlyStaged && !isTaken(file));
  try {
    await (leavesOthers
      ? runGit(update, tools, [...args, "--only", ...PATHS_FROM_INPUT], toInput(files))
      : runGit(update, tools, args));
  } catch (error) {
    await git.uninterruptible().unstage(taken.filter(({ partlyStaged }) => !partlyStaged).map(({ path }) => path));
    throw error;
  }
  // With --only a hook stages into an index of its own, and the real one would show the reverse of its edits.
  if (leavesOthers)
    await git.unstage(pathsListedIn(await git.read("show", "--name-only", "--no-renames", "--format=", "-z")));
}

const MOST_LISTED_FILES = 1000;
