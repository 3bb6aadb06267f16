import { isDeepStrictEqual } from "node:util";
import { assertNoProblems } from "../../checks/problems";
import type { Consent } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import { fingerprintOf, isStillToWrite } from "../../packages/edit";
import { readManifest } from "../../packages/manifest";
import { toPackage } from "../../packages/package";
import { manifestOf } from "../../plan/edits";
import type { Update } from "../../plan/update";
import { filesOf, save } from "../../steps/save";
import { some } from "../../text/words";
import { changelogOf } from "../changelog";
import { branchIn, checkGitBeforeSave, createInspector, factsFor, gitChecksApply, repositoryOf } from "../checking/git";
import { consentFor } from "../checking/working-tree";
import { batchesIn, batchOf, isNonEmpty, type RunContext } from "../context";
import { editsFor, editsToKeep } from "../save-edits";
import { outputsOfBatch } from "../source/batch-outputs";
import { versionFileEdits } from "../version-files";
import { about, type JobMaker, pendingIn, question, watched } from "./job";

export const saveJob: JobMaker = (run, task) => {
  const [update] = pendingIn(run, task);
  if (!update) return undefined;
  const { state, pathOf, rehearsal } = run;
  const edits = [
    ...editsFor(state, run.targets.of(update.pkg), update, batchOf(run, task)),
    ...versionFileEdits(run, update),
  ];
  const input = { edits, pathOf, changelog: changelogOf(run, update) };
  const description = rehearsal ? `write a copy of ${some(filesOf(input))}` : save.describe(input);
  // A save that was cut short has had its yes, and a no would leave it half made.
  const asks = filesOf(input).length > 0 && state.filesOf(update.id).length === 0;
  const earlier = state.task(update.id, "save").output;
  let branch = earlier?.branch;

  async function check(update: Update, isRetry: boolean): Promise<Consent | undefined> {
    // After a save that was taken back, the working tree holds what the run has built.
    if (!gitChecksApply(run, update) || earlier) return void assertUnedited(run, update, isRetry);
    const inspect = isRetry || run.isAsking() ? createInspector(run) : run.inspectorFor(task.batch);
    const facts = await inspect(repositoryOf(run, update), false);
    const { problems, untracked } = checkGitBeforeSave(run, update, factsFor(run, update, facts));
    assertNoProblems(problems);
    assertUnedited(run, update, isRetry);
    branch = branchIn(facts);
    return consentFor(untracked);
  }

  return {
    ...about(run, [update]),
    step: "save",
    description,
    records: "end",
    silent: rehearsal !== undefined && filesOf(input).length === 0,
    questions: asks ? [question(run, [update], { task: "save", step: "save", description })] : [],
    review: watched(run, task, [update], "files"),
    check: rehearsal ? undefined : (isRetry) => check(update, isRetry),
    async run(tools) {
      rehearsal?.beforeSave(update);
      await save.run(input, tools);
      return { edits, branch };
    },
  };
};

/**
 * Where several batches are saved in the same files, this takes back the saves of the later ones and puts in those of
 * the earlier: `align` before a batch is built, and `realign` before it is committed.
 */
export const alignJob: JobMaker = (run, task) => {
  const { state, pathOf } = run;
  const updates = state.committedAmong(task.ids);
  if (!isNonEmpty(updates)) return undefined;
  const batches = batchesIn(run, run.targets.of(updates[0].pkg).scope);
  const next = batches.findIndex((ids) => ids.includes(updates[0].id)) + 1;
  const later = batches.slice(next).flat();
  if (batches.length === 1 || state.requestOf(updates[0].id) || later.some((id) => state.isDone(id, "realign")))
    return undefined;

  const edits = editsToKeep(state, batches.slice(0, next).flat(), later).filter((edit) => isStillToWrite(edit, pathOf));
  // A later batch that was built again has put its own save back.
  const outputs = task.name === "realign" ? outputsOfBatch(run, batches, next - 1) : new Map<string, null>();
  const isDue = !state.isDone(updates[0].id, task.name) || (task.name === "realign" && edits.length + outputs.size > 0);
  if (!isDue) return undefined;
  const input = { edits, pathOf, changelog: undefined };
  return {
    ...about(run, updates),
    step: "save",
    description: save.describe(input),
    records: "end",
    silent: true,
    review: watched(run, task, updates, "files"),
    async run(tools) {
      tools.write(outputs);
      await save.run(input, tools);
      // A stash for an earlier batch's pull request takes this one's changelogs along.
      for (const update of task.name === "realign" && state.hasRequests ? updates : [])
        await save.run({ edits: [], pathOf, changelog: changelogOf(run, update) }, tools);
      return undefined;
    },
  };
};

/** Any edit stops a save once. After that the user has seen it, and only one that the plan depends on does. */
function assertUnedited({ state, targets, resumed }: RunContext, update: Update, isRetry: boolean): void {
  if (state.touches.has(manifestOf(update))) return;
  const { pkg, manifest } = targets.of(update.pkg);
  const present = readManifest(pkg.path, pkg.directory) ?? {};
  const now = { ...toPackage(pkg, present, pkg.workspace), ...(update.byBot && { version: update.pkg.version }) };
  const fits = fingerprintOf(now) === state.header.fingerprints[pkg.directory];
  if (fits && (resumed || isRetry || isDeepStrictEqual(present, manifest))) return;
  throw new PropagateError(
    "manifest-changed",
    `${manifestOf(update)} was edited after the plan was made, and is not overwritten.`,
    fits
      ? "The plan still fits: going on keeps that edit, and releases it."
      : "The plan depends on what changed: undo that edit, or plan again.",
  );
}
