// `together`, `staged` and a pull request commit before anything is public. Such a commit would go out with the next push, and
// its lockfile may name a tarball that no registry will ever hold.
import { existsSync, readFileSync } from "node:fs";
import type { AbortReport } from "../engine/events";
import type { Git } from "../git/git";
import { repositoryOf } from "../git/repositories";
import { uncommit } from "../git/request-branch";
import type { StatePaths } from "../journal/directory";
import type { Journal } from "../journal/journal";
import { messageFileOf } from "../tasks/shared/git-commit";
import { groupBy } from "../text/lists";
import { idsOf, type Progress, progressOf } from "../updates/progress";
import type { Undoing } from "./undo";

const COMMITS = ["commit", "commit-ahead"] as const;

/** Takes each such commit off its branch while it is HEAD. Its changes stay in the working tree. */
export async function takeBackCommits(
  journal: Journal,
  { snapshots, host }: Undoing,
): Promise<NonNullable<AbortReport["takenBack"]>> {
  const { state, paths } = journal;
  const commitsAhead = state.header.strategy === "together" || state.header.strategy === "staged";
  const wasCommitting = (update: Progress): boolean => COMMITS.some((name) => update.wasStarted(name));
  const lastRecordOf = (update: Progress): number => Math.max(...COMMITS.map((name) => update.task(name).order));
  // The members of a workspace share the records of their commit.
  const groups = groupBy(progressOf(state).filter(wasCommitting), lastRecordOf);

  const takenBack: { directory: string; commit: string }[] = [];
  for (const [, updates] of [...groups].sort(([a], [b]) => b - a)) {
    const [first] = updates;
    const git = first && repositoryOf(snapshots.pathOf(first.pkg.directory), host);
    const isForRequest = state.pullRequest || first?.output("commit")?.forRequest;
    if (!git || !(commitsAhead || isForRequest) || updates.some(mayBeOut)) continue;
    const [head, parent] = [await git.commitOf("HEAD"), await git.commitOf("HEAD^")];
    if (!head || !parent || (await git.isPushed(head)) || !(await isRunsCommit(git, head, first, paths))) continue;

    for (const tag of first.output("commit")?.tags ?? [])
      if ((await git.commitOf(`refs/tags/${tag}`)) === head) await git.read("tag", "--delete", "--", tag);
    await uncommit(git, head, parent);
    journal.add({ type: "redo", ids: idsOf(updates), tasks: COMMITS, approved: false });
    takenBack.push({ directory: first.pkg.directory, commit: head });
  }
  return takenBack;
}

/** A push that was cut short may have got through. */
function mayBeOut(update: Progress): boolean {
  return (
    update.mayBePublished || update.isPushed || update.task("push").status === "started" || Boolean(update.request)
  );
}

/** A kill can come between a commit and its record. Then the commit is known by its message. */
async function isRunsCommit(git: Git, head: string, update: Progress, paths: StatePaths): Promise<boolean> {
  const made = [...COMMITS, "postversion" as const].map((name) => update.output(name)?.commit);
  if (made.some((commit) => commit?.id === head)) return made.some((commit) => commit?.id === head && commit.isOurs);
  const file = messageFileOf(paths, update.id);
  if (!existsSync(file) || COMMITS.every((name) => !update.wasStarted(name) || update.isDone(name))) return false;
  return (await git.read("log", "-1", "--format=%B")).trim() === readFileSync(file, "utf8").trim();
}
