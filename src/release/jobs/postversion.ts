// The postversion script may amend the release commit. The commit step is therefore gone through again after it, which
// puts the tags on whatever HEAD has become, and what it changed in the source is built and packed as after a hook.
import { assertNoProblems } from "../../checks/problems";
import { expected, PropagateError } from "../../errors";
import type { TaskOutput } from "../../journal/records";
import { lifecycleCommands } from "../../managers/scripts";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import type { StepTools } from "../../steps/step";
import { postversion } from "../../steps/version";
import { repositoryOf } from "../checking/git";
import { stagedProblems } from "../checking/postversion";
import { assertVersionStands } from "../checking/publish";
import { batchOf, type RunContext, variablesOf } from "../context";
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
    run: (tools) => runOnce(run, update, tools, wasStarted ? undefined : () => postversion.run(input, tools)),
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
): Promise<TaskOutput> {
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
  return { commit: { id, isOurs: isAmended && made.isOurs } };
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
