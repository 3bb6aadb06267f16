import { join } from "node:path";
import { assertNoProblems } from "../../checks/problems";
import type { Review, Task } from "../../engine/workflow";
import { MANIFEST_FILE } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import { tagCommit } from "../../steps/commit";
import { type CustomGitInput, customGit } from "../../steps/custom-git";
import { push } from "../../steps/push";
import { environmentOf, shellCommand } from "../../system/shell";
import { repositoryOf, sameBranchProblems } from "../checking/git";
import { abandonedDraftProblems } from "../checking/neighbours";
import { assertVersionStands } from "../checking/publish";
import { releaseFiles } from "../commit-files";
import { isNonEmpty, type NonEmpty, variablesOf } from "../context";
import { goesByRequest } from "../delivery/delivery";
import { tagInputsOf, tagsMadeFor } from "../tags";
import { about, type JobContext, type JobMaker, reviewed } from "./job";
import { customGitQuestion, gitQuestion } from "./questions";

export const pushJob: JobMaker = (run, task) => {
  const { state } = run;
  const updates = state
    .committedAmong(task.ids)
    .filter(
      (update) =>
        state.isDone(update.id, goesByRequest(run, update) ? "land" : "commit") && !state.isOver(update.id, "push"),
    );
  if (!isNonEmpty(updates)) return undefined;
  const [first] = updates;
  const tags = tagsMadeFor(run, updates);
  const input = {
    title: titleOf(first.pkg),
    git: repositoryOf(run, first),
    env: environmentOf(variablesOf(run, first)),
    tags,
    mergedOn: state.requestOf(first.id)?.remote,
  };
  // The yes to the commit covers one attempt at the push.
  const wasTried = state.orderOf(first.id, "push") > state.orderOf(first.id, "commit");
  return {
    ...about(run, updates),
    step: "git",
    description: push.describe(input),
    records: "both",
    silent: input.mergedOn !== undefined && tags.length === 0,
    questions: wasTried ? [gitQuestion(run, updates, "push")] : [],
    review: () => reviewBeforePush(run, task, updates),
    async run(tools) {
      const { git, env } = input;
      const target = state.mergedCommitOf(first.id);
      if (target !== undefined && (await lacksTag(run, updates)))
        await tagCommit.run({ git, env, directory: "", tags: await tagInputsOf(run, updates, git), target }, tools);
      await push.run(input, tools);
    },
  };
};

export const customGitJob: JobMaker = (run, task) => {
  const [update] = run.state.committedAmong(task.ids).filter(({ id }) => !run.state.isOver(id, task.name));
  const target = update && run.targets.of(update.pkg);
  const line = target?.settings.shellCommands.git;
  if (!update || !target || line === undefined || isOff(line)) return undefined;
  const { repository: git, pkg } = target;
  const verdictOn = git && releaseFiles(run, [update], git);
  const input: CustomGitInput = {
    line,
    command: shellCommand(line, variablesOf(run, update)),
    cwd: pkg.path,
    git,
    manifest: git?.pathOf(join(pkg.path, MANIFEST_FILE)) ?? "",
    isOwn: (file) => git?.ownerOf(file.path) === pkg && verdictOn?.(file) === "taken",
  };
  return {
    ...about(run, [update]),
    step: "git",
    description: customGit.describe(input),
    records: "both",
    questions: [customGitQuestion(run, update, line)],
    review: reviewed(run, task, [update], "commit"),
    async check() {
      assertNoProblems([...(await sameBranchProblems(run, update)), ...(await abandonedDraftProblems(run, update))]);
      return void assertVersionStands(run, update);
    },
    run: (tools) =>
      customGit.run(input, tools).then((id) => (id === undefined ? {} : { commit: { id, isOurs: false } })),
  };
};

/** A rebase or a reset can take the commit off the branch and leave every file of the package as it was. */
export async function reviewBeforePush(run: JobContext, task: Task, updates: NonEmpty<Update>): Promise<Review> {
  const [first] = updates;
  assertNoProblems(await sameBranchProblems(run, first));
  const review = (await reviewed(run, task, updates, "publish")?.()) ?? { records: [] };
  const { commit, forRequest } = run.state.task(first.id, "commit").output ?? {};
  const isAside = run.state.requestOf(first.id) || (forRequest && commit?.isOurs && task.name === "request");
  const made = isAside ? undefined : commit?.id;
  if (review.repeats || made === undefined) return review;
  const isOnBranch = await repositoryOf(run, first).contains("HEAD", made);
  if (isOnBranch && !(task.name === "push" && (await lacksTag(run, updates)))) return review;
  return {
    records: [
      ...review.records,
      { type: "redo", ids: updates.map(({ id }) => id), tasks: ["commit"], approved: false },
    ],
    repeats: ({ batch, name }) => batch === task.batch && name === "commit",
  };
}

/** A fetch with `fetch.pruneTags` deletes a tag that is not pushed yet. It is looked for after a stop or a failed push. */
async function lacksTag(run: JobContext, updates: NonEmpty<Update>): Promise<boolean> {
  const [[first], tags] = [updates, tagsMadeFor(run, updates)];
  if (tags.length === 0 || !(run.resumed || run.state.task(first.id, "push").wasStarted)) return false;
  const listed = await repositoryOf(run, first).read("for-each-ref", "--format=%(refname:strip=2)", "refs/tags");
  const present = new Set(listed.split("\n"));
  return tags.some((tag) => !present.has(tag));
}
