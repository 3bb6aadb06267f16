// The postversion script may amend the release commit. The commit step is therefore gone through again after it, to
// take what it left uncommitted and to record the new HEAD. What it changed in the source is built and packed as after a hook.
import { assertNoProblems } from "../../checks/problems";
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
import { batchOf, type NonEmpty, type RunContext, variablesOf } from "../context";
import { tagInputsOf } from "../tags";
import { keepingWorkBeside } from "../version-scripts/beside";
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
  const git = repositoryOf(run, update);
  const others = state
    .committedAmong(batchOf(run, task))
    .filter(({ id, pkg }) => id !== update.id && state.isDone(id, "commit") && run.targets.of(pkg).repository === git);
  const sharers = [update, ...others] as const;
  // The members of a workspace have their scripts run in a row, and are built again once.
  const followsSibling = others.some(({ id }) => state.orderOf(id, "postversion") > state.orderOf(id, "commit"));
  return {
    ...about(run, [update]),
    step: "version",
    description: postversion.describe(input),
    records: "both",
    silent: wasStarted,
    review: (followsSibling ? watched : reviewed)(run, task, [update], "commit"),
    async check() {
      if (!wasStarted) assertNoProblems(stagedProblems(update, await git.changes()));
    },
    async run(tools) {
      const runScript = (): Promise<void> =>
        keepingWorkBeside(run, sharers, git, tools, () => postversion.run(input, tools));
      const commit = await runOnce(run, update, tools, wasStarted ? undefined : runScript);
      await restoreTags(run, sharers, commit.id, tools);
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
  sharers: NonEmpty<Update>,
  target: string,
  tools: StepTools,
): Promise<void> {
  const [update] = sharers;
  const git = repositoryOf(run, update);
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
