import { assertNoProblems } from "../checks/problems";
import { checkWorkingTree, gitChecksApply, sameBranchProblems } from "../checks/updates/git";
import { consentFor } from "../checks/updates/working-tree";
import type { ChangedFile } from "../git/git";
import type { Repository } from "../git/repositories";
import { isNonEmpty } from "../text/lists";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    recheck: undefined;
  }
}

/** The long wait comes after the save, so the working tree is checked once more. Later edits belong to the release. */
export const recheckTask: TaskType<"recheck"> = {
  shownAs: "poll",
  records: "none",
  needsNoSlot: true,
  async work({ batch }) {
    const hasWaited = batch.updates.some((update) => update.options.resumed || update.isDone("poll"));
    const updates = batch.hasBegun || !hasWaited || batch.awaitsMerge ? [] : batch.active.filter(gitChecksApply);
    if (!isNonEmpty(updates)) return undefined;
    const description = "look for edits made meanwhile";

    const seen = new Map<Repository, ChangedFile[]>();
    const untracked: string[] = [];
    for (const update of updates) {
      const { repository } = update;
      const moved = seen.has(repository) ? [] : await sameBranchProblems(update);
      const changes = seen.get(repository) ?? (await repository.changes());
      seen.set(repository, changes);
      const tree = checkWorkingTree(update, changes);
      const problems = [...moved, ...tree.problems];
      if (problems.length > 0)
        return { updates: [update], description, silent: true, check: async () => void assertNoProblems(problems) };
      untracked.push(...tree.untracked);
    }
    if (untracked.length === 0) return undefined;
    return { updates, description, silent: true, check: async () => consentFor(untracked) };
  },
};
