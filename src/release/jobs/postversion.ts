// The postversion script may amend the release commit. The commit step is therefore gone through again after it, to
// take what it left uncommitted and to record the new HEAD. What it changed in the source is built and packed as after a hook.
import { assertNoProblems } from "../../checks/problems";
import type { Task } from "../../engine/workflow";
import { expected, PropagateError } from "../../errors";
import { inspectRemote } from "../../git/inspect";
import { lifecycleCommands } from "../../managers/scripts";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { type CommitOutput, tagCommit } from "../../steps/commit";
import type { StepTools } from "../../steps/step";
import { postversion } from "../../steps/version";
import { environmentOf } from "../../system/shell";
import { repositoryOf } from "../checking/git";
import { stagedProblems } from "../checking/postversion";
import { assertVersionStands } from "../checking/publish";
import { batchOf, type RunContext, variablesOf } from "../context";
import { tagInputsOf } from "../tags";
import { runsPostversion } from "../version-scripts/which";
import { about, type JobMaker, reviewed, watched } from "./job";

/** It does not ask, as the yes to the commit covers it. A script that has started is never started again. */
export const postversionJob: JobMaker = async (run, task) => {
  const { state } = run;
  const [update] = state.committedAmong(task.ids);
  if (!update || !isPostversionDue(run, update) || !state.isDone(update.id, "commit")) return undefined;
  if (!(await runsPostversion(run, update))) return undefined;

  const { wasStarted } = state.task(update.id, "postversion");
  const commands = lifecycleCommands(run.targets.of(update.pkg).location, ["postversion"], undefined);
  const input = { names: ["postversion"], commands, variables: variablesOf(run, update) };
  // The members of a workspace have their scripts run in a row, and are built again once.
  const followsSibling = batchOf(run, task).some(
    (id) => id !== update.id && state.orderOf(id, "postversion") > state.orderOf(id, "commit"),
  );
  return {
    ...about(run, [update]),
    step: "version",
    description: postversion.describe(input),
    records: "both",
    silent: wasStarted,
    review: (followsSibling ? watched : reviewed)(run, task, [update], "commit"),
    async check() {
      if (!wasStarted) assertNoProblems(stagedProblems(update, await repositoryOf(run, update).changes()));
    },
    async run(tools) {
      const commit = await runOnce(run, update, tools, wasStarted ? undefined : () => postversion.run(input, tools));
      await restoreTags(run, task, update, commit.id, tools);
      return { commit };
    },
  };
};

/** Once the commit may have gone out, it is too late to amend it. */
export function isPostversionDue({ state }: RunContext, { id }: Update): boolean {
  const hasGoneOut = state.task(id, "push").wasStarted || state.requestOf(id) || state.mayBePublished(id);
  return !hasGoneOut && !state.isDone(id, "postversion");
}

async function runOnce(
  run: RunContext,
  update: Update,
  tools: StepTools,
  runScript: (() => Promise<void>) | undefined,
): Promise<CommitOutput> {
  const git = repositoryOf(run, update);
  const title = titleOf(update.pkg);
  const made = run.state.task(update.id, "commit").output?.commit;
  if (!runScript)
    tools.notice(
      `${title}: its postversion script did not finish, and is not run twice. What it has left is released.`,
    );
  else if (await git.isPushed("HEAD"))
    tools.notice(`${title}: its postversion script is not run, as the release commit is pushed already.`);
  else await runScript();
  assertVersionKept(run, update);

  const id = (await git.read("rev-parse", "HEAD")).trim();
  // A commit that the script has added on top is not the run's to replace.
  const isAmended = made !== undefined && (await git.commitOf(`${id}^`)) === (await git.commitOf(`${made.id}^`));
  return { id, isOurs: isAmended && made.isOurs };
}

/** A plain `git tag --force` drops a tag's message and signature, and a sibling's script should find its tag on HEAD. */
async function restoreTags(
  run: RunContext,
  task: Task,
  update: Update,
  target: string,
  tools: StepTools,
): Promise<void> {
  const git = repositoryOf(run, update);
  const sharers = run.state
    .committedAmong(batchOf(run, task))
    .filter(({ id, pkg }) => run.state.isDone(id, "commit") && run.targets.of(pkg).repository === git);
  const tags = await tagInputsOf(run, sharers, git);
  const listed = await git.read("for-each-ref", "--format=%(objecttype) %(refname:strip=2)", "refs/tags");
  const stripped = tags.filter(
    ({ name, message, signs, mayMove }) =>
      mayMove && (message !== undefined || signs) && listed.split("\n").includes(`commit ${name}`),
  );
  const tracking = stripped.length > 0 ? await git.presentTracking() : undefined;
  const remote = tracking && (await inspectRemote(git, tracking.push, run.ttyMode));
  for (const { name } of stripped) if (!remote?.tags.has(name)) await git.read("tag", "--delete", "--", name);
  await tagCommit.run({ git, env: environmentOf(variablesOf(run, update)), directory: "", tags, target }, tools);
}

function assertVersionKept(run: RunContext, update: Update): void {
  try {
    assertVersionStands(run, update);
  } catch (error) {
    const { code, message } = expected(error);
    const hint =
      'Take that change back. If the script makes it every time, set "postversion" to false for this package.';
    throw new PropagateError(code, `After its postversion script, ${message}`, hint);
  }
}
