// What the release commit and the one that is made ahead have in common.
import { join } from "node:path";
import * as v from "valibot";
import { assertNoProblems } from "../../checks/problems";
import { checkGitBeforeCommit, factsFor, gitChecksApply } from "../../checks/updates/git";
import { missingMemberProblems } from "../../checks/updates/members";
import { abandonedCommitProblems } from "../../checks/updates/neighbours";
import { assertVersionStands } from "../../checks/updates/publish";
import { checkUnseen } from "../../checks/updates/unseen";
import { consentToUnclaimed } from "../../checks/updates/working-tree";
import { commitMessage } from "../../conventions/commit-message";
import { configuredMessage } from "../../conventions/habits";
import { branchNameFor } from "../../delivery/text";
import type { StepTools } from "../../engine/step-tools";
import type { Consent } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import type { ChangedFile, Git } from "../../git/git";
import { inspectRepository } from "../../git/inspect";
import type { Repository } from "../../git/repositories";
import { setAside } from "../../git/request-branch";
import { listOf, text } from "../../journal/plan-schema";
import { commitId } from "../../journal/records";
import { outsideReleases } from "../../packages/outside";
import { looksSecret } from "../../snapshots/secret-files";
import { isNonEmpty, type NonEmpty } from "../../text/lists";
import { printable } from "../../text/printable";
import { plural, some } from "../../text/words";
import { lockfilesIn, releaseFiles, wasRefused } from "../../updates/commit-files";
import { movesOf, writtenChanges } from "../../updates/save-edits";
import type { UpdateView } from "../../updates/update-view";
import type { TaskServices, TaskView, Work } from "../task";
import { makeCommit } from "./git-commit";
import { describeGitStep, gitQuestion, questionsBeforePacking } from "./questions";
import { placeTags, tagsFor } from "./tagging";

/** HEAD after a task. `isOurs` is false when the run had nothing to commit. */
export const madeCommit = v.object({ id: commitId, isOurs: v.boolean() });

export const commitOutput = v.object({
  commit: v.optional(madeCommit),
  tags: v.optional(listOf(text)),
  /** Whether it is to go through a pull request. */
  forRequest: v.optional(v.boolean()),
  /** The commit whose source was uploaded, and that has the tags, where the branch has other source by now. */
  packed: v.optional(commitId),
});

export type CommitOutput = v.InferOutput<typeof commitOutput>;
export type MadeCommit = v.InferOutput<typeof madeCommit>;

export function commitWork(task: TaskView, services: TaskServices): Work<CommitOutput> | undefined {
  const isAhead = task.name === "commit-ahead";
  const updates = task.updates.filter((update) => update.goesThroughGit && !update.isDeclined(task.name));
  if (!isNonEmpty(updates) || updates.every((update) => update.isDone(task.name))) return undefined;
  const [first] = updates;
  return {
    updates,
    description: isAhead ? "commit" : describeGitStep(updates),
    continues: !isAhead,
    questions: questionsBeforePacking(first) ?? [gitQuestion(updates, "commit")],
    needsCurrentWork: true,
    writes: "commit",
    isRepeat: Boolean(first.output("commit") ?? first.output("commit-ahead")),
    check: () => checkBeforeCommit(updates, services),
    run: (tools) => commitRelease(updates, !isAhead && !first.goesByRequest, tools),
  };
}

async function checkBeforeCommit(
  updates: NonEmpty<UpdateView>,
  { host, ttyMode }: TaskServices,
): Promise<Consent | undefined> {
  const [first] = updates;
  const { repository, options, batch } = first;
  // Whether the user may have changed what is to be published since the first checks.
  const mayBeEdited = !updates.some((one) => one.mayBePublished) && (options.resumed || batch.source?.cause === "edit");
  if (gitChecksApply(first)) {
    const facts = await inspectRepository(repository, { ttyMode, triesPush: false });
    const verdictOnFile = releaseFiles(updates);
    const isUnchanged = !facts.changes.some((file) => verdictOnFile(file) === "taken");
    for (const update of updates)
      assertNoProblems(await checkGitBeforeCommit(update, factsFor(update, facts), isUnchanged));
    if (mayBeEdited) assertNoProblems((await checkUnseen(updates, host, "commit")).problems);
  } else if ((await repository.branch()) === undefined) {
    throw new PropagateError("git", `${repository.root} is not on a branch.`, "Check out a branch there.");
  }
  if (mayBeEdited) assertNoProblems(await missingMemberProblems(updates, host));
  for (const update of updates) assertVersionStands(update);
  assertNoProblems(await abandonedCommitProblems(first));
  return batch.isUploadedAhead ? undefined : consentToUnclaimed(updates);
}

async function commitRelease(
  updates: NonEmpty<UpdateView>,
  makesTags: boolean,
  tools: StepTools,
): Promise<CommitOutput> {
  const [first] = updates;
  const { repository: git, batch, title } = first;
  const earlier = await earlierCommit(updates);
  const lockfiles = lockfilesIn(first);
  const uploaded =
    earlier && batch.isUploadedAhead
      ? await withSameSource(git, first.output("commit")?.packed ?? earlier.id, lockfiles)
      : undefined;
  const isPublic =
    first.task("push").status === "started" || (!uploaded && batch.updates.some((one) => one.mayBePublished));

  const verdictOnFile = releaseFiles(updates);
  const [secrets, beside] = [new Set<string>(), new Set<string>()];
  const takes = (file: ChangedFile): boolean => {
    const verdict = verdictOnFile(file);
    if (verdict === "secret") secrets.add(printable(file.path));
    if (verdict === "beside") beside.add(printable(file.path));
    return verdict === "taken" && (uploaded === undefined || lockfiles.includes(file.path));
  };
  const { replaces, ...made } = await makeCommit(
    {
      update: first,
      takes,
      message: messageOf(updates),
      signs: updates.some(({ habit }) => habit?.signsCommit),
      amends: earlier?.isOurs && !isPublic ? earlier.id : undefined,
      withdraws: (path) => wasRefused(updates) && looksSecret(join(git.root, path)),
      skipsHooks: uploaded !== undefined,
    },
    tools,
  );
  const tags = makesTags ? await tagsFor(updates) : [];
  const isUploadedAsItIs = replaces && uploaded === earlier?.id;
  const target = uploaded === undefined || isUploadedAsItIs ? made.id : uploaded;
  await placeTags(first, { tags, target, directory: git.pathOf(batch.place.path) }, tools);

  // No other push from this repository may carry it.
  if (made.isOurs && first.goesByRequest) {
    if (earlier?.isOurs) await git.run(["update-ref", "-d", `refs/heads/${branchNameFor(first, earlier.id)}`]);
    await setAside(git, made.id, branchNameFor(first, made.id));
  }

  if (secrets.size > 0) tools.notice(`${title}: not committed, as it looks like a secret: ${some([...secrets])}.`);
  if (beside.size > 0 && uploaded === undefined && updates.some(({ publish }) => publish))
    tools.notice(
      `${title}: the tag lacks these uncommitted changes, which its build may have read: ${some([...beside])}.`,
    );
  const unreleased = target === made.id ? [] : await commitsBeside(git, target);
  if (unreleased.length > 0)
    tools.notice(
      `${title}: ${plural(unreleased.length, "commit")} came after the upload, and ${unreleased.length === 1 ? "is" : "are"} not in this release: ${some(unreleased)}. The tag stays on the commit that was packed.`,
    );
  return {
    commit: made,
    tags: tags.map(({ name }) => name),
    ...(first.goesByRequest && { forRequest: true }),
    ...(target !== made.id && { packed: target }),
  };
}

/** The release commit as the run last left it. A postversion script may have amended it since the commit step. */
async function earlierCommit(updates: NonEmpty<UpdateView>): Promise<MadeCommit | undefined> {
  const [first] = updates;
  const amended = updates.flatMap((update) => update.output("postversion")?.commit ?? []);
  const head = amended.length > 0 ? await first.repository.commitOf("HEAD") : undefined;
  const own = [first.task("commit"), first.task("commit-ahead")].sort((a, b) => b.order - a.order);
  return amended.find(({ id }) => id === head) ?? own.find(({ output }) => output?.commit)?.output?.commit;
}

/** The configuration is read as it is now, so that a message which a hook has refused can be corrected. */
function messageOf(updates: readonly UpdateView[]): string {
  return commitMessage(
    updates.map((update) => {
      const { pkg, settings } = update.target;
      return {
        update: { ...update.planned, changes: writtenChanges(update) },
        directory: update.repository.pathOf(pkg.path),
        moves: movesOf(update),
        form: configuredMessage(pkg, settings) ?? update.habit?.commitMessage ?? undefined,
      };
    }),
    outsideReleases(updates[0]?.options.origins ?? []),
  );
}

/** HEAD if it differs from that commit in a lockfile at most, as after an amendment or a rebase; else that commit. */
async function withSameSource(git: Repository, uploaded: string, lockfiles: readonly string[]): Promise<string> {
  const differing = await git.filesBetween(uploaded, "HEAD");
  return (differing.every((path) => lockfiles.includes(path)) && (await git.commitOf("HEAD"))) || uploaded;
}

/** The subjects of the branch's commits that the packed one lacks, other than its own copy after a rebase. */
async function commitsBeside(git: Git, packed: string): Promise<string[]> {
  const subjectsIn = async (...range: string[]): Promise<string[]> =>
    (await git.read("log", "--no-merges", "--format=%s", ...range, "--")).split("\n").filter(Boolean);
  const [own, others] = await Promise.all([subjectsIn("-1", packed), subjectsIn(`${packed}..HEAD`)]);
  const rebased = await subjectsIn(`HEAD..${packed}`);
  return others
    .filter((subject) => ![...own, ...rebased].includes(subject))
    .map((subject) => `"${printable(subject)}"`);
}
