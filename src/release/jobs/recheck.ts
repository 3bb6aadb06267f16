import { assertNoProblems } from "../../checks/problems";
import type { Job } from "../../engine/workflow";
import type { ChangedFile } from "../../git/git";
import type { Repository } from "../../git/repositories";
import type { TaskName } from "../../journal/records";
import type { Update } from "../../plan/update";
import { checkWorkingTree, gitChecksApply, repositoryOf, sameBranchProblems } from "../checking/git";
import { consentFor } from "../checking/working-tree";
import { isNonEmpty, type NonEmpty } from "../context";
import { isUnderReview } from "../delivery/delivery";
import { about, type JobMaker } from "./job";

const LATER: readonly TaskName[] = [
  "install",
  "version",
  "root-build",
  "build",
  "test",
  "pack",
  "draft",
  "commit",
  "custom-git",
  "upload",
];

/** The long wait comes after the save, so the working tree is checked once more. Later edits belong to the release. */
export const recheckJob: JobMaker = async (run, { ids }) => {
  const { state } = run;
  const hasBegun = ids.some((id) =>
    LATER.some((name) => state.task(id, name).status !== undefined || state.task(id, name).wasStarted),
  );
  const hasWaited = run.resumed || ids.some((id) => state.isDone(id, "poll"));
  const isChecked = (update: Update): boolean =>
    gitChecksApply(run, update) && !isUnderReview(run, run.targets.of(update.pkg).scope);
  const updates = hasBegun || !hasWaited ? [] : state.activeAmong(ids).filter(isChecked);
  if (!isNonEmpty(updates)) return undefined;

  const job = (some: NonEmpty<Update>, check: Job["check"]): Job => ({
    ...about(run, some),
    step: "poll",
    description: "look for edits made meanwhile",
    records: "none",
    silent: true,
    check,
  });
  const seen = new Map<Repository, ChangedFile[]>();
  const untracked: string[] = [];
  for (const update of updates) {
    const repository = repositoryOf(run, update);
    const moved = seen.has(repository) ? [] : await sameBranchProblems(run, update);
    const changes = seen.get(repository) ?? (await repository.changes());
    seen.set(repository, changes);
    const tree = checkWorkingTree(run, update, changes);
    const problems = [...moved, ...tree.problems];
    if (problems.length > 0) return job([update], async () => void assertNoProblems(problems));
    untracked.push(...tree.untracked);
  }
  return untracked.length === 0 ? undefined : job(updates, async () => consentFor(untracked));
};
