import { join } from "node:path";
import { assertNoProblems } from "../../checks/problems";
import { commitMessage } from "../../conventions/commit-message";
import { configuredMessage } from "../../conventions/habits";
import type { Task } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import { inspectRepository } from "../../git/inspect";
import type { Repository } from "../../git/repositories";
import { setAside } from "../../git/request-branch";
import type { TaskOutput } from "../../journal/records";
import { titleOf } from "../../packages/package";
import type { Form } from "../../plan/habit";
import type { Update } from "../../plan/update";
import { type CommitInput, commit } from "../../steps/commit";
import type { StepTools } from "../../steps/step";
import { environmentOf } from "../../system/shell";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { checkGitBeforeCommit, factsFor, gitChecksApply, repositoryOf } from "../checking/git";
import { missingMemberProblems } from "../checking/members";
import { abandonedDraftProblems } from "../checking/neighbours";
import { assertVersionStands } from "../checking/publish";
import { checkUnseen } from "../checking/unseen";
import { lockfilesIn, releaseFiles, wasRefused } from "../commit-files";
import { batchOf, isHeldBack, isNonEmpty, type NonEmpty, type RunContext, variablesOf } from "../context";
import { branchNameFor, goesByRequest } from "../delivery/delivery";
import { movesOf, writtenChanges } from "../save-edits";
import { looksSecret } from "../source/classify";
import { tagInputsOf } from "../tags";
import { about, type JobMaker, reviewed } from "./job";
import { describeGitStep, gitQuestion, questionsBeforePacking } from "./questions";

/** `commit` also tags, and the push follows. A `draft` is the commit that `together` makes before it uploads. */
export const commitJob: JobMaker = (run, task) => {
  const { state } = run;
  const isDraft = task.name === "draft";
  const updates = state.committedAmong(task.ids).filter(({ id }) => state.task(id, task.name).status !== "declined");
  if (!isNonEmpty(updates) || updates.every(({ id }) => state.isDone(id, task.name))) return undefined;
  if (isDraft && isUploadedAhead(run, task)) return undefined;
  return {
    ...about(run, updates),
    step: "git",
    description: isDraft ? "commit" : describeGitStep(run, updates),
    records: "both",
    continues: !isDraft,
    questions: questionsBeforePacking(run, task) ?? [gitQuestion(run, updates, "commit")],
    review: reviewed(run, task, updates, "commit"),
    check: () => checkBeforeCommit(run, updates),
    run: (tools) => runCommit(run, task, updates, tools),
  };
};

async function checkBeforeCommit(run: RunContext, updates: NonEmpty<Update>): Promise<undefined> {
  const repository = repositoryOf(run, updates[0]);
  if (gitChecksApply(run, updates[0])) {
    const facts = await inspectRepository(repository, { ttyMode: run.ttyMode, triesPush: false });
    const verdictOn = releaseFiles(run, updates, repository);
    const isUnchanged = !facts.changes.some((file) => verdictOn(file) === "taken");
    for (const update of updates)
      assertNoProblems(await checkGitBeforeCommit(run, update, factsFor(run, update, facts), isUnchanged));
    if (mayBeEdited(run, updates)) assertNoProblems((await checkUnseen(run, repository, updates, "commit")).problems);
  } else if ((await repository.branch()) === undefined) {
    throw new PropagateError("git", `${repository.root} is not on a branch.`, "Check out a branch there.");
  }
  if (mayBeEdited(run, updates)) assertNoProblems(await missingMemberProblems(run, updates));
  for (const update of updates) assertVersionStands(run, update);
  assertNoProblems(await abandonedDraftProblems(run, updates[0]));
}

/** Whether the user may have changed what is to be published since the first checks. */
function mayBeEdited({ state, targets, resumed }: RunContext, updates: NonEmpty<Update>): boolean {
  if (updates.some(({ id }) => state.mayBePublished(id))) return false;
  return resumed || state.sourceOf(targets.of(updates[0].pkg).scope)?.cause === "edit";
}

async function runCommit(
  run: RunContext,
  task: Task,
  updates: NonEmpty<Update>,
  tools: StepTools,
): Promise<TaskOutput> {
  const { state, targets } = run;
  const [first] = updates;
  const git = repositoryOf(run, first);
  const directoryOf = ({ pkg }: Update): string => git.pathOf(targets.of(pkg).pkg.path);
  const earlier = await earlierCommit(run, updates, git);
  const lockfiles = lockfilesIn(run, updates, git);
  const uploaded = earlier && isUploadedAhead(run, task) ? await withSameSource(git, earlier.id, lockfiles) : undefined;
  const isPublic =
    state.task(first.id, "push").status === "started" ||
    (!uploaded && batchOf(run, task).some((id) => state.mayBePublished(id)));

  const verdictOn = releaseFiles(run, updates, git);
  const [secrets, beside] = [new Set<string>(), new Set<string>()];
  const input: CommitInput = {
    git,
    env: environmentOf(variablesOf(run, first)),
    takes(file) {
      const verdict = verdictOn(file);
      if (verdict === "secret") secrets.add(printable(file.path));
      if (verdict === "beside") beside.add(printable(file.path));
      return verdict === "taken" && (uploaded === undefined || lockfiles.includes(file.path));
    },
    message: commitMessage(
      updates.map((update) => ({
        update: { ...update, changes: writtenChanges(state, update) },
        directory: directoryOf(update),
        moves: movesOf(run, update),
        form: messageFormOf(run, update),
      })),
    ),
    signs: updates.some(({ pkg }) => state.header.habits?.[pkg.directory]?.signsCommit),
    messageFile: join(run.paths.logs, `${first.id}-commit-message.txt`),
    amends: earlier?.isOurs && !isPublic ? earlier.id : undefined,
    withdraws: (path) => wasRefused(run, updates) && looksSecret(git.root, path),
    uploaded,
    tags: task.name === "draft" || goesByRequest(run, first) ? [] : await tagInputsOf(run, updates, git),
    directory: git.pathOf(targets.of(first.pkg).location.rootPath),
  };
  const made = await commit.run(input, tools);
  // No other push from this repository may carry it.
  if (made.isOurs && goesByRequest(run, first)) {
    if (earlier?.isOurs) await git.run(["update-ref", "-d", `refs/heads/${branchNameFor(state, first, earlier.id)}`]);
    await setAside(git, made.id, branchNameFor(state, first, made.id));
  }
  if (secrets.size > 0)
    tools.notice(`${titleOf(first.pkg)}: not committed, as it looks like a secret: ${some([...secrets])}.`);
  if (beside.size > 0 && uploaded === undefined && updates.some(({ publish }) => publish))
    tools.notice(
      `${titleOf(first.pkg)}: the tag lacks these uncommitted changes, which its build may have read: ${some([...beside])}.`,
    );
  return {
    commit: made,
    tags: input.tags.map(({ name }) => name),
    ...(goesByRequest(run, first) && { forRequest: true }),
  };
}

/** The release commit as the run last left it. A postversion script may have amended it since the commit step. */
async function earlierCommit(
  { state }: RunContext,
  updates: NonEmpty<Update>,
  git: Repository,
): Promise<TaskOutput["commit"]> {
  const amended = updates.flatMap(({ id }) => state.task(id, "postversion").output?.commit ?? []);
  const head = amended.length > 0 ? await git.commitOf("HEAD") : undefined;
  const own = (["commit", "draft"] as const)
    .map((name) => state.task(updates[0].id, name))
    .sort((a, b) => (b.order ?? 0) - (a.order ?? 0));
  return amended.find(({ id }) => id === head) ?? own.find(({ output }) => output?.commit)?.output?.commit;
}

/** The configuration is read as it is now, so that a message which a hook has refused can be corrected. */
function messageFormOf({ targets, state }: RunContext, update: Update): Form | undefined {
  const { pkg, settings } = targets.of(update.pkg);
  return configuredMessage(pkg, settings) ?? state.header.habits?.[pkg.directory]?.commitMessage ?? undefined;
}

function isUploadedAhead(run: RunContext, task: Task): boolean {
  return batchOf(run, task).some((id) => isHeldBack(run.state, id) && run.state.mayBePublished(id));
}

/** HEAD if it differs from that commit in a lockfile at most, as after an amendment or a rebase; else that commit. */
async function withSameSource(git: Repository, uploaded: string, lockfiles: readonly string[]): Promise<string> {
  const differing = await git.filesBetween(uploaded, "HEAD");
  return (differing.every((path) => lockfiles.includes(path)) && (await git.commitOf("HEAD"))) || uploaded;
}
