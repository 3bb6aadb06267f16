import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { PropagateError } from "../errors";
import { hintForCommit } from "../git/failures";
import {
  type ChangedFile,
  GIT_ENVIRONMENT,
  type Git,
  literalPathspec,
  PATHS_FROM_INPUT,
  pathsListedIn,
  toInput,
} from "../git/git";
import type { Environment } from "../system/process";
import { some } from "../text/words";
import { execOrFail, type Step, type StepTools } from "./step";

export interface CommitInput {
  readonly git: Git;
  readonly env: Environment;
  /** Whether the commit takes a changed file. Whatever else is staged stays so. */
  readonly takes: (file: ChangedFile) => boolean;
  readonly message: string;
  readonly messageFile: string;
  /** Whether to sign the commit even where git is not set to. */
  readonly signs: boolean;
  /** An earlier commit of this release, which is replaced if it is still HEAD and no remote has it. */
  readonly amends: string | undefined;
  /** Whether a file that the replaced commit added is to be untracked again. */
  readonly withdraws: (path: string) => boolean;
  /** Set once tarballs of this commit are uploaded: the tags go on it or on its replacement, and no hook runs. */
  readonly uploaded: string | undefined;
  readonly tags: readonly TagInput[];
  /** The directory, within the repository, whose files a tag must hold. */
  readonly directory: string;
}

export interface TagInput {
  readonly name: string;
  /** Nothing for a lightweight tag. One that is to be signed is annotated all the same. */
  readonly message: string | undefined;
  /** Whether to sign it even where git is not set to. */
  readonly signs: boolean;
  readonly mayMove: boolean;
}

export interface CommitOutput {
  readonly id: string;
  readonly isOurs: boolean;
}

/** Commits and tags. Safe to repeat. */
export const commit: Step<CommitInput, CommitOutput> = {
  describe: ({ tags }) => describeCommit(tags.map(({ name }) => name)),

  async run(input, tools) {
    const { git, amends, uploaded } = input;
    const before = await git.commitOf("HEAD");
    const replaces = amends !== undefined && amends === before && !(await git.isPushed(amends));
    await (replaces && uploaded === undefined ? commitAnew(input, amends, tools) : commitFiles(input, replaces, tools));
    const id = (await git.read("rev-parse", "HEAD")).trim();
    const target = uploaded !== undefined && !replaces ? uploaded : id;
    for (const tag of input.tags) await placeTag(input, tag, target, tools);
    return { id, isOurs: id !== before || id === amends };
  },
};

/** The whole git step, the push included. */
export function describeCommit(tags: readonly string[]): string {
  return `commit, ${tags.length > 0 ? `tag ${some(tags, 3)}, ` : ""}push`;
}

/** An amendment would show the hooks only its own changes, and lint-staged fails when it has formatted those away. */
async function commitAnew(input: CommitInput, replaced: string, tools: StepTools): Promise<void> {
  const { git, takes, withdraws } = input;
  const parent = await git.commitOf(`${replaced}^`);
  if (parent === undefined) return commitFiles(input, true, tools);
  const withdrawn = (await git.filesBetween(parent, replaced, "--diff-filter=A")).filter(withdraws);
  if (withdrawn.length === 0 && !(await git.changes()).some(takes)) return;

  const kept = new Set((await git.filesBetween(parent, replaced)).filter((path) => !withdrawn.includes(path)));
  await git.read("reset", "--quiet", "--soft", parent);
  try {
    await unstage(git, withdrawn);
    await commitFiles(
      { ...input, takes: (file) => takes(file) || (kept.has(file.path) && file.partlyStaged) },
      false,
      tools,
    );
  } catch (error) {
    await git.run(["reset", "--quiet", "--soft", replaced]);
    throw error;
  }
}

async function commitFiles(input: CommitInput, amend: boolean, tools: StepTools): Promise<void> {
  const { git, takes, messageFile } = input;
  const before = await git.changes();
  const unstaged = before.filter((file) => takes(file) && !file.staged).map(({ path }) => path);
  // Without --force, git refuses a tracked file in an ignored directory.
  if (unstaged.length > 0) await runGit(input, tools, ["add", "--all", "--force"], unstaged);
  const changes = unstaged.length > 0 ? await git.changes() : before;
  const isTaken = (file: ChangedFile): boolean => unstaged.includes(file.path) || takes(file);
  const files = changes.filter(isTaken).map(({ path }) => path);
  if (files.length === 0) return;

  mkdirSync(dirname(messageFile), { recursive: true });
  writeFileSync(messageFile, input.message);
  const flags = [
    ...(input.signs ? ["--gpg-sign"] : []),
    ...(amend ? ["--amend"] : []),
    ...(input.uploaded === undefined ? [] : ["--no-verify"]),
  ];
  const args = ["commit", ...flags, "--cleanup=whitespace", "--file", messageFile];
  const leavesOthers = changes.some((file) => file.partlyStaged && !isTaken(file));
  try {
    await (leavesOthers ? runGit(input, tools, [...args, "--only"], files) : runGit(input, tools, args));
  } catch (error) {
    await unstage(
      git,
      before.filter((file) => takes(file) && !file.partlyStaged).map(({ path }) => path),
    );
    throw error;
  }
  // With --only a hook stages into an index of its own, and the real one would show the reverse of its edits.
  if (leavesOthers)
    await unstage(git, pathsListedIn(await git.read("show", "--name-only", "--no-renames", "--format=", "-z")));
}

/** Tags a commit that was made by others: by the merge of a pull request, or by a postversion script. */
export const tagCommit: Step<Tagging & Pick<CommitInput, "tags"> & { readonly target: string }> = {
  describe: ({ tags }) =>
    `tag ${some(
      tags.map(({ name }) => name),
      3,
    )}`,

  async run(input, tools) {
    for (const tag of input.tags) await placeTag(input, tag, input.target, tools);
  },
};

type Tagging = Pick<CommitInput, "git" | "env" | "directory">;

async function placeTag(
  input: Tagging,
  { name, message, signs, mayMove }: TagInput,
  target: string,
  tools: StepTools,
): Promise<void> {
  const { git, directory } = input;
  const tagged = await git.commitOf(`refs/tags/${name}`);
  if (tagged === target) return;
  if (tagged !== undefined) {
    const holdsSame = (await git.run(["diff", "--quiet", tagged, target, "--", literalPathspec(directory)])).ok;
    if (holdsSame && (!mayMove || (await git.contains(target, tagged)))) return;
    if (!mayMove)
      throw new PropagateError("git", `The tag ${name} is taken, by other source.`, "Delete or rename that tag.");
  }
  // A message makes the tag annotated. The flag --annotate would override tag.forceSignAnnotated.
  const isAnnotated = message !== undefined || signs || (await isSetToSignTags(git));
  const flags = [
    ...(tagged ? ["--force"] : []),
    ...(signs ? ["--sign"] : []),
    ...(isAnnotated ? ["--cleanup=whitespace", `--message=${message ?? name}`] : []),
  ];
  await runGit(input, tools, ["tag", ...flags, "--", name, target]);
}

async function isSetToSignTags(git: Git): Promise<boolean> {
  const listed = await git.tryRead("config", "--type=bool", "--get-regexp", "^tag\\.(gpgsign|forcesignannotated)$");
  // Of two values for one key, the later counts.
  const values = new Map(listed?.split("\n").map((line) => [line.split(" ")[0], line.endsWith(" true")]));
  return [...values.values()].includes(true);
}

function runGit({ git, env }: Tagging, tools: StepTools, args: string[], paths?: readonly string[]): Promise<void> {
  const command = {
    file: "git",
    args: paths ? [...args, ...PATHS_FROM_INPUT] : args,
    env: { ...env, ...GIT_ENVIRONMENT },
  };
  const options = { cwd: git.root, terminal: tools.ttyMode, input: paths && toInput(paths) };
  return execOrFail(tools, command, options, hintForCommit);
}

/** Makes the index agree with HEAD for these paths. The working tree stays as it is. */
async function unstage(git: Git, paths: readonly string[]): Promise<void> {
  if (paths.length > 0) await git.run(["reset", "--quiet", ...PATHS_FROM_INPUT], { input: toInput(paths) });
}
