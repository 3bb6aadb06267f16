import { isDeepStrictEqual } from "node:util";
import * as v from "valibot";
import { assertNoProblems } from "../checks/problems";
import { branchIn, checkGitBeforeSave, createInspector, factsFor, gitChecksApply } from "../checks/updates/git";
import { consentFor } from "../checks/updates/working-tree";
import type { Consent } from "../engine/workflow";
import { PropagateError } from "../errors";
import { edit, listOf, text } from "../journal/plan-schema";
import { fingerprintOf } from "../packages/edit";
import { readManifest } from "../packages/manifest";
import { toPackage } from "../packages/package";
import { manifestOf } from "../plan/edits";
import { some } from "../text/words";
import { changelogOf } from "../updates/changelog";
import { editsFor } from "../updates/save-edits";
import type { UpdateView } from "../updates/update-view";
import { versionFileEdits } from "../updates/version-files";
import { stepQuestion } from "./shared/questions";
import { describeSave, filesOfSave, writeSave } from "./shared/saving";
import { pendingIn, type TaskType } from "./task";

const output = v.object({
  /** The strings that it replaces. */
  edits: v.optional(listOf(edit)),
  branch: v.optional(v.object({ name: text, pushesTo: v.nullable(text) })),
});

declare module "../journal/records" {
  interface TaskOutputs {
    save: v.InferOutput<typeof output>;
  }
}

/** Writes the version, the ranges and the changelog. */
export const saveTask: TaskType<"save"> = {
  shownAs: "save",
  records: "end",
  output,
  work(task, { ttyMode, inspectorFor }) {
    const [update] = pendingIn(task);
    if (!update) return undefined;
    const { rehearsal, isAsking } = update.options;
    const saving = { edits: [...editsFor(update), ...versionFileEdits(update)], changelog: changelogOf(update) };
    const files = filesOfSave(saving);
    const description = rehearsal ? `write a copy of ${some(files)}` : describeSave(saving);
    // A save that was cut short has had its yes, and a no would leave it half made.
    const asks = files.length > 0 && update.savedFiles.length === 0;
    const earlier = update.output("save");
    let branch = earlier?.branch;

    async function check(update: UpdateView, isRetry: boolean): Promise<Consent | undefined> {
      // After a save that was taken back, the working tree holds what the run has built.
      if (!gitChecksApply(update) || earlier) return void assertUnedited(update, isRetry);
      const inspect = isRetry || isAsking() ? createInspector(ttyMode) : inspectorFor(update.batch);
      const facts = await inspect(update.repository, false);
      const { problems, untracked } = checkGitBeforeSave(update, factsFor(update, facts));
      assertNoProblems(problems);
      assertUnedited(update, isRetry);
      branch = branchIn(facts);
      return consentFor(untracked);
    }

    return {
      updates: [update],
      description,
      silent: rehearsal !== undefined && files.length === 0,
      questions: asks ? [stepQuestion([update], { task: "save", step: "save", description })] : [],
      writes: "saves",
      keepsToMember: true,
      check: rehearsal ? undefined : (isRetry) => check(update, isRetry),
      async run(tools) {
        rehearsal?.beforeSave(update);
        await writeSave(update, saving, tools);
        return { edits: saving.edits, branch };
      },
    };
  },
};

/** Any edit stops a save once. After that the user has seen it, and only one that the plan depends on does. */
function assertUnedited(update: UpdateView, isRetry: boolean): void {
  if (update.batch.files.undoable.has(manifestOf(update))) return;
  const { pkg, manifest } = update.target;
  const present = readManifest(pkg.path, pkg.directory) ?? {};
  const now = { ...toPackage(pkg, present, pkg.workspace), ...(update.byBot && { version: update.pkg.version }) };
  const fits = fingerprintOf(now) === update.fingerprint;
  if (fits && (update.options.resumed || isRetry || isDeepStrictEqual(present, manifest))) return;
  throw new PropagateError(
    "manifest-changed",
    `${manifestOf(update)} was edited after the plan was made, and is not overwritten.`,
    fits
      ? "The plan still fits: going on keeps that edit, and releases it."
      : "The plan depends on what changed: undo that edit, or plan again.",
  );
}
