// The postversion script may amend the release commit. The commit's key therefore names this task: the commit is made
// again afterwards, to take what the script left uncommitted and to record the new HEAD.
import { posix } from "node:path";
import * as v from "valibot";
import { assertNoProblems } from "../checks/problems";
import { stagedProblems } from "../checks/updates/postversion";
import { CONFIG_FILE } from "../config/read";
import type { StepTools } from "../engine/step-tools";
import { PropagateError } from "../errors";
import { inspectRemote } from "../git/inspect";
import type { NonEmpty } from "../text/lists";
import { printable } from "../text/printable";
import { some } from "../text/words";
import { isLeftoverOf, releaseFiles } from "../updates/commit-files";
import { isPostversionDue, runsPostversion } from "../updates/scripts";
import type { UpdateView } from "../updates/update-view";
import { madeCommit } from "./shared/committing";
import { assertVersionKept, describeScripts, runVersionScripts } from "./shared/lifecycle";
import { placeTags, tagsFor } from "./shared/tagging";
import type { TaskTools, TaskType } from "./task";

const output = v.object({ commit: v.optional(madeCommit) });

declare module "../journal/records" {
  interface TaskOutputs {
    postversion: v.InferOutput<typeof output>;
  }
}

const FAILURE_HINT =
  "The script is not run twice. Do the rest of its work yourself: going on releases the package as it then is.";
const VERSION_HINT =
  'Take that change back. If the script makes it every time, set "postversion" to false for this package.';

/** It does not ask, as the yes to the commit covers it. A script that has started is never started again. */
export const postversionTask: TaskType<"postversion"> = {
  shownAs: "version",
  records: "both",
  output,
  async work({ updates: [update], batch }, { managers }) {
    if (!update?.goesThroughGit || !isPostversionDue(update) || !update.isDone("commit")) return undefined;
    if (!(await runsPostversion(update, update.target, managers))) return undefined;
    const wasStarted = update.wasStarted("postversion");
    const { repository: git, title } = update;
    const others = batch.inGit.filter((one) => one !== update && one.isDone("commit") && one.target.repository === git);
    const sharers = [update, ...others] as const;

    return {
      updates: [update],
      description: describeScripts(["postversion"]),
      silent: wasStarted,
      // The members of a workspace have their scripts run in a row, and are built again once.
      needsCurrentWork: !others.some((other) => other.isDone("postversion")),
      writes: "commit",
      async check() {
        if (!wasStarted) assertNoProblems(stagedProblems(update, await git.changes()));
      },
      async run(tools) {
        if (wasStarted)
          tools.notice(
            `${title}: its postversion script did not finish, and is not run twice. What it has left is released.`,
          );
        else if (await git.isPushed("HEAD"))
          tools.notice(`${title}: its postversion script is not run, as the release commit is pushed already.`);
        else await runBesideWork(sharers, tools);
        assertVersionKept(update, "postversion script", VERSION_HINT);

        const [made, id] = [update.output("commit")?.commit, await git.head()];
        // A commit that the script has added on top is not the run's to replace.
        const isAmended = made !== undefined && (await git.commitOf(`${id}^`)) === (await git.commitOf(`${made.id}^`));
        await restoreTags(sharers, id, tools);
        return { commit: { id, isOurs: isAmended && made.isOurs } };
      },
    };
  },
};

/** The script runs git itself. What it discards of the work beside the release is put back, and committing any stops the run. */
async function runBesideWork(updates: NonEmpty<UpdateView>, tools: TaskTools): Promise<void> {
  const [update] = updates;
  const { repository: git, batch } = update;
  const verdictOnFile = releaseFiles(updates);
  const beside = (await git.changes())
    .filter((file) => verdictOnFile(file) !== "taken" && !isLeftoverOf(batch, git, file.path))
    .map(({ path }) => path);
  const runScript = (): Promise<void> =>
    runVersionScripts(update, ["postversion"], { hint: FAILURE_HINT, mayAsk: true }, tools);
  if (beside.length === 0) return runScript();

  const head = await git.head();
  await runScript().finally(async () => {
    const discarded = (await tools.watch?.changes())?.filter((change) => change.discarded) ?? [];
    const lost = (await tools.watch?.putBack(discarded, (names) => `A postversion script reverted ${names}.`)) ?? [];
    if (lost.length > 0)
      tools.notice(`Put back what a postversion script discarded: ${some(lost.map(({ path }) => printable(path)))}.`);
  });

  const committed = await git.filesBetween(head, "HEAD");
  const taken = committed.filter((path) => beside.includes(path) && posix.basename(path) !== CONFIG_FILE);
  if (taken.length > 0)
    throw new PropagateError(
      "checks-failed",
      `Its postversion script has committed changes that are no part of the release: ${some(taken.map(printable))}.`,
      `Nothing of it is pushed yet. Take them out with "git reset ${head.slice(0, 12)} -- <file>" and "git commit --amend", or go on to release them too.`,
    );
}

/** A plain `git tag --force` drops a tag's message and signature, and a sibling's script should find its tag on HEAD. */
async function restoreTags(sharers: NonEmpty<UpdateView>, target: string, tools: StepTools): Promise<void> {
  const [update] = sharers;
  const git = update.repository;
  const tags = await tagsFor(sharers);
  const listed = await git.read("for-each-ref", "--format=%(objecttype) %(refname:strip=2)", "refs/tags");
  const stripped = tags.filter(
    ({ name, message, signs, mayMove }) =>
      mayMove && (message !== undefined || signs) && listed.split("\n").includes(`commit ${name}`),
  );
  const tracking = stripped.length > 0 ? await git.presentTracking() : undefined;
  const remote = tracking && (await inspectRemote(git, tracking.push, tools.ttyMode));
  for (const { name } of stripped) if (!remote?.tags.has(name)) await git.read("tag", "--delete", "--", name);
  await placeTags(update, { tags, target }, tools);
}
