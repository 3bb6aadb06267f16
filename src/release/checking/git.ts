// Gathers the facts for the git checks: at the start, before a save, and before a commit.

import { existsSync } from "node:fs";
import { join } from "node:path";
import {
  branchProblems,
  describeBranch,
  dirtyProblems,
  type Moment,
  pushNotices,
  repositoryProblems,
  tagProblems,
  uncommittedNotices,
} from "../../checks/git";
import type { Findings, Problem } from "../../checks/problems";
import { PropagateError } from "../../errors";
import { labelOf } from "../../files/paths";
import type { ChangedFile } from "../../git/git";
import { inspectRepository, type RepositoryFacts } from "../../git/inspect";
import type { Repository } from "../../git/repositories";
import type { TaskOutput } from "../../journal/records";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { startsWithGit } from "../../system/shell";
import { isNamed, type RunContext } from "../context";
import { goesByRequest } from "../delivery/delivery";
import { gitTagOf } from "../tags";
import { unapproved, uncommitted } from "./working-tree";

export interface GitFindings extends Findings {
  /** An origin's untracked files that still need a yes, relative to the root. */
  readonly untracked: readonly string[];
}

/** Gives the facts of a repository, which its packages may share. */
export type Inspector = (repository: Repository, triesPush: boolean) => Promise<RepositoryFacts>;

export function createInspector({ ttyMode }: RunContext): Inspector {
  const known = new Map<Repository, Promise<RepositoryFacts>>();
  return (repository, triesPush) => {
    const facts = known.get(repository) ?? inspectRepository(repository, { ttyMode, triesPush });
    known.set(repository, facts);
    return facts;
  };
}

export function gitChecksApply({ checks, targets }: RunContext, update: Update): boolean {
  const { git } = targets.of(update.pkg).settings.shellCommands;
  return checks && (git === undefined || startsWithGit(git));
}

export function repositoryOf({ targets }: RunContext, { pkg }: Update): Repository {
  const { repository } = targets.of(pkg);
  if (repository) return repository;
  throw noRepository(pkg.directory);
}

export async function checkGitAtStart(run: RunContext, update: Update, inspect: Inspector): Promise<GitFindings> {
  const { pkg, settings } = run.targets.of(update.pkg);
  const repository = repositoryOf(run, update);
  if (await repository.ignores(pkg)) throw noRepository(pkg.directory);
  const custom = settings.shellCommands.git;
  // A custom push may go anywhere, or to a place that only it may write to.
  const facts = await inspect(repository, custom === undefined || /\bgit push\s*($|[;&|])/.test(custom));
  const findings = checkGitBeforeSave(run, update, facts, "start");
  const notices = pushNotices(labelOf(run.project.root, repository.root), facts, custom);
  if (update.followUp) return { ...findings, notices };

  const named = isNamed(run.state, update);
  const files = named || run.allowDirty ? uncommitted(run, update, repository, facts.changes) : [];
  const isSubmodule = (path: string): boolean => existsSync(join(repository.root, path, ".git"));
  const taken = files.map(({ path }) => (isSubmodule(path) ? `${path} (only which commit it is at)` : path));
  notices.push(...uncommittedNotices(titleOf(pkg), taken));
  return { ...findings, notices };
}

/** A pull request can be merged into a base that has moved since the run began. */
export function factsFor(run: RunContext, update: Update, facts: RepositoryFacts): RepositoryFacts {
  if (!goesByRequest(run, update)) return facts;
  return { ...facts, remotes: facts.remotes.map((remote) => ({ ...remote, isAhead: false })) };
}

export function checkGitBeforeSave(
  run: RunContext,
  update: Update,
  facts: RepositoryFacts,
  moment: Moment = "save",
): GitFindings {
  const repository = repositoryOf(run, update);
  const tree = checkWorkingTree(run, update, facts.changes);
  // A tag at HEAD is the release's own only if no commit is to follow it.
  const asItStands =
    update.version === update.pkg.version && uncommitted(run, update, repository, facts.changes).length === 0;
  const problems = [
    ...repositoryProblems(labelOf(run.project.root, repository.root), facts, moment),
    ...allowedBranchProblems(run, update, facts),
    ...gitTagProblems(run, update, facts, (commit) => asItStands && commit === facts.head),
    ...tree.problems,
  ];
  return { ...tree, problems };
}

export function checkWorkingTree(run: RunContext, update: Update, changes: readonly ChangedFile[]): GitFindings {
  const repository = repositoryOf(run, update);
  const files = uncommitted(run, update, repository, changes);
  const forbidden = run.allowDirty || isNamed(run.state, update) ? [] : files.map(({ path }) => path);
  return {
    problems: dirtyProblems(titleOf(update.pkg), forbidden),
    notices: [],
    untracked: unapproved(run, update, repository, files),
  };
}

/** `isUnchanged` says that there is nothing to commit, so that a tag at HEAD is right wherever it is. */
export async function checkGitBeforeCommit(
  run: RunContext,
  update: Update,
  facts: RepositoryFacts,
  isUnchanged: boolean,
): Promise<Problem[]> {
  const { state } = run;
  const mayBeOurs =
    update.version === update.pkg.version ||
    (["commit", "draft"] as const).some((task) => state.task(update.id, task).wasStarted);
  const isAcceptable = (commit: string, isLocal: boolean): boolean =>
    (isUnchanged && commit === facts.head) || (isLocal && mayBeOurs);
  const moved = await sameBranchProblems(run, update);
  if (moved.length > 0) return moved;
  return [
    ...repositoryProblems(labelOf(run.project.root, repositoryOf(run, update).root), facts, "commit"),
    ...allowedBranchProblems(run, update, facts),
    ...gitTagProblems(run, update, facts, isAcceptable),
  ];
}

export function branchIn({ branch, tracking }: Pick<RepositoryFacts, "branch" | "tracking">): TaskOutput["branch"] {
  return branch === undefined ? undefined : { name: branch, pushesTo: tracking ? describeBranch(tracking.push) : null };
}

/** A release ends on the branch that it began on, and goes where the checks said that it would. */
export async function sameBranchProblems(run: RunContext, update: Update): Promise<Problem[]> {
  const saved = run.state.task(update.id, "save").output?.branch;
  if (!saved || !gitChecksApply(run, update)) return [];
  const repository = repositoryOf(run, update);
  const [branch, tracking] = await Promise.all([repository.branch(), repository.tracking(saved.name)]);
  const title = titleOf(update.pkg);
  if (branch !== saved.name) {
    const now = branch === undefined ? "is not on a branch" : `is on the branch ${branch}`;
    return [
      { message: `${title} ${now}, but its release began on ${saved.name}.`, hint: `Check out ${saved.name} there.` },
    ];
  }
  if (tracking || saved.pushesTo === null) return [];
  return [
    {
      message: `${title} no longer has an upstream, and was to be pushed to ${saved.pushesTo}.`,
      hint: 'Set it again with "git branch --set-upstream-to".',
    },
  ];
}

function allowedBranchProblems(run: RunContext, update: Update, facts: RepositoryFacts): Problem[] {
  return isNamed(run.state, update)
    ? []
    : branchProblems(titleOf(update.pkg), facts, run.targets.of(update.pkg).settings.branches);
}

function gitTagProblems(
  run: RunContext,
  update: Update,
  facts: RepositoryFacts,
  isAcceptable: (commit: string, isLocal: boolean) => boolean,
): Problem[] {
  const tag = gitTagOf(run, update);
  const isShared = run.state.header.habits?.[update.pkg.directory]?.sharesTag ?? false;
  return tag === undefined ? [] : tagProblems(titleOf(update.pkg), { name: tag, isShared }, facts, isAcceptable);
}

function noRepository(directory: string): PropagateError {
  return new PropagateError(
    "git",
    `${directory} is not in a git repository.`,
    'Run "git init" there, or set its git step to "".',
  );
}
