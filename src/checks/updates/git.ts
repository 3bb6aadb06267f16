// Gathers the facts for the git checks: at the start, before a save, and before a commit.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { labelOf } from "../../files/paths";
import type { ChangedFile } from "../../git/git";
import { inspectRepository, type RepositoryFacts } from "../../git/inspect";
import type { Repository } from "../../git/repositories";
import type { Problem } from "../../managers/problem";
import { titleOf } from "../../packages/package";
import type { TtyMode } from "../../system/process";
import { startsWithGit } from "../../system/shell";
import { gitTagOf } from "../../updates/tags";
import { noRepository, type UpdateView } from "../../updates/update-view";
import {
  branchProblems,
  describeBranch,
  dirtyProblems,
  type Moment,
  pushNotices,
  repositoryProblems,
  tagProblems,
  uncommittedNotices,
} from "../git";
import type { Findings } from "../problems";
import { unapproved, uncommitted } from "./working-tree";

export interface GitFindings extends Findings {
  /** An origin's untracked files that still need a yes, relative to the root. */
  readonly untracked: readonly string[];
}

/** Gives the facts of a repository, which its packages may share. */
export type Inspector = (repository: Repository, triesPush: boolean) => Promise<RepositoryFacts>;

export function createInspector(ttyMode: TtyMode | undefined): Inspector {
  const known = new Map<Repository, Promise<RepositoryFacts>>();
  return (repository, triesPush) => {
    const facts = known.get(repository) ?? inspectRepository(repository, { ttyMode, triesPush });
    known.set(repository, facts);
    return facts;
  };
}

export function gitChecksApply(update: UpdateView): boolean {
  const { git } = update.target.settings.shellCommands;
  return update.options.checks && (git === undefined || startsWithGit(git));
}

export async function checkGitAtStart(update: UpdateView, inspect: Inspector): Promise<GitFindings> {
  const { pkg, settings } = update.target;
  const { repository } = update;
  if (await repository.ignores(pkg)) throw noRepository(pkg.directory);
  const custom = settings.shellCommands.git;
  // A custom push may go anywhere, or to a place that only it may write to.
  const facts = await inspect(repository, custom === undefined || /\bgit push\s*($|[;&|])/.test(custom));
  const findings = checkGitBeforeSave(update, facts, "start");
  const notices = pushNotices(labelOf(update.options.root, repository.root), facts, custom);
  if (update.followUp) return { ...findings, notices };

  const named = update.isNamed;
  const files = named || update.options.allowDirty ? uncommitted(update, facts.changes) : [];
  const isSubmodule = (path: string): boolean => existsSync(join(repository.root, path, ".git"));
  const taken = files.map(({ path }) => (isSubmodule(path) ? `${path} (only which commit it is at)` : path));
  notices.push(...uncommittedNotices(titleOf(pkg), taken));
  return { ...findings, notices };
}

/** A pull request can be merged into a base that has moved since the run began. */
export function factsFor(update: UpdateView, facts: RepositoryFacts): RepositoryFacts {
  if (!update.goesByRequest) return facts;
  return { ...facts, remotes: facts.remotes.map((remote) => ({ ...remote, isAhead: false })) };
}

export function checkGitBeforeSave(update: UpdateView, facts: RepositoryFacts, moment: Moment = "save"): GitFindings {
  const { repository } = update;
  const tree = checkWorkingTree(update, facts.changes);
  // A tag at HEAD is the release's own only if no commit is to follow it.
  const asItStands = update.version === update.pkg.version && uncommitted(update, facts.changes).length === 0;
  const problems = [
    ...repositoryProblems(labelOf(update.options.root, repository.root), facts, moment),
    ...allowedBranchProblems(update, facts),
    ...gitTagProblems(update, facts, (commit) => asItStands && commit === facts.head),
    ...tree.problems,
  ];
  return { ...tree, problems };
}

export function checkWorkingTree(update: UpdateView, changes: readonly ChangedFile[]): GitFindings {
  const files = uncommitted(update, changes);
  const forbidden = update.options.allowDirty || update.isNamed ? [] : files.map(({ path }) => path);
  return {
    problems: dirtyProblems(update.title, forbidden),
    notices: [],
    untracked: unapproved(update, files),
  };
}

/** `isUnchanged` says that there is nothing to commit, so that a tag at HEAD is right wherever it is. */
export async function checkGitBeforeCommit(
  update: UpdateView,
  facts: RepositoryFacts,
  isUnchanged: boolean,
): Promise<Problem[]> {
  const mayBeOurs =
    update.version === update.pkg.version || update.wasStarted("commit") || update.wasStarted("commit-ahead");
  const isAcceptable = (commit: string, isLocal: boolean): boolean =>
    (isUnchanged && commit === facts.head) || (isLocal && mayBeOurs);
  const moved = await sameBranchProblems(update);
  if (moved.length > 0) return moved;
  return [
    ...repositoryProblems(labelOf(update.options.root, update.repository.root), facts, "commit"),
    ...allowedBranchProblems(update, facts),
    ...gitTagProblems(update, facts, isAcceptable),
  ];
}

/** The branch that a release began on, and where that is pushed to, if anywhere. */
export interface SavedBranch {
  readonly name: string;
  readonly pushesTo: string | null;
}

export function branchIn({ branch, tracking }: Pick<RepositoryFacts, "branch" | "tracking">): SavedBranch | undefined {
  return branch === undefined ? undefined : { name: branch, pushesTo: tracking ? describeBranch(tracking.push) : null };
}

/** A release ends on the branch that it began on, and goes where the checks said that it would. */
export async function sameBranchProblems(update: UpdateView, applies = gitChecksApply(update)): Promise<Problem[]> {
  const saved = update.output("save")?.branch;
  if (!saved || !applies) return [];
  const { repository } = update;
  const [branch, tracking] = await Promise.all([repository.branch(), repository.tracking(saved.name)]);
  const title = update.title;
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

function allowedBranchProblems(update: UpdateView, facts: RepositoryFacts): Problem[] {
  return update.isNamed ? [] : branchProblems(update.title, facts, update.target.settings.branches);
}

function gitTagProblems(
  update: UpdateView,
  facts: RepositoryFacts,
  isAcceptable: (commit: string, isLocal: boolean) => boolean,
): Problem[] {
  const tag = gitTagOf(update);
  const isShared = update.habit?.sharesTag ?? false;
  return tag === undefined ? [] : tagProblems(update.title, { name: tag, isShared }, facts, isAcceptable);
}
