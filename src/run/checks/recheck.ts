import { PropagateError } from "../../errors";
import { labelOf } from "../../files/paths";
import type { Update } from "../../plan/update";
import { some } from "../../text/words";
import type { ChangedFile } from "../../tools/git";
import type { Repository } from "../../tools/repositories";
import type { Batch } from "../batches";
import { activeOf, type Run } from "../context";
import { attempt } from "../perform";
import { noRepository } from "../steps/git";
import { branchProblems, gitChecksApply, problemsOf, untrackedAmong } from "./git";
import { assertNoProblems, type Problem } from "./problems";
import { type Inspection, inspect } from "./repository";
import { acceptUntracked, dirtyProblems, isNamed, uncommitted } from "./working-tree";

const HINT = "Mend that first.";

/** Makes the check that comes just before each save of one batch. Saves that follow at once share one inspection. */
export function recheckBeforeSave(run: Run): (update: Update, again: boolean) => Promise<void> {
  const inspections = new Map<Repository, Inspection>();
  return async (update, again) => {
    if (!gitChecksApply(run, update)) return;
    const { repository, pkg } = run.placeOf(update.pkg);
    if (!repository) throw noRepository(pkg.directory);
    const known = again || run.session.isAsking ? undefined : inspections.get(repository);
    const inspection = known ?? (await inspect(run.session, repository, labelOf(run.project.root, repository.root)));
    inspections.set(repository, inspection);
    assertNoProblems(await problemsOf(run, update, repository, inspection), HINT);
    await acceptNewFiles(run, update, repository, inspection.changes);
  };
}

/**
 * The long wait comes after the save, so a working tree is looked at once more when that is over. Later than this,
 * the user's edits cannot be told from what an install or a build has written.
 */
export async function recheckAfterWait(run: Run, batch: Batch): Promise<void> {
  const { progress } = run;
  const hasBegun = (id: number): boolean =>
    (["install", "build", "test", "git", "publish"] as const).some((step) => progress.stateOf(id, step));
  if (batch.ids.some(hasBegun) || !(run.resumed || batch.ids.some((id) => progress.isOver(id, "poll")))) return;

  const seen = new Map<Repository, ChangedFile[]>();
  for (const { id } of activeOf(run, batch.ids)) {
    const update = progress.active(id);
    const repository = update && gitChecksApply(run, update) ? run.placeOf(update.pkg).repository : undefined;
    if (!update || !repository) continue;
    const look = async (again: boolean): Promise<Problem[]> => {
      const changes = (again ? undefined : seen.get(repository)) ?? (await repository.changes());
      seen.set(repository, changes);
      await acceptNewFiles(run, update, repository, changes);
      return dirtyProblems(run, update, uncommitted(run, update, repository, changes));
    };
    if ((await look(false)).length === 0) continue;
    const body = async (): Promise<void> => assertNoProblems(await look(true), HINT);
    await attempt(run, batch, { updates: [update], step: "poll", command: "look for edits made meanwhile", body });
  }
}

/** While a run was stopped, a dependent may have been switched to a branch that is not one to release from. */
export async function recheckBranches(run: Run, batch: Batch): Promise<void> {
  for (const update of run.resumed ? activeOf(run, batch.ids) : []) {
    const { repository } = run.placeOf(update.pkg);
    if (!repository || !gitChecksApply(run, update) || run.progress.isOver(update.id, "git")) continue;
    const look = async (): Promise<Problem[]> => {
      const branch = await repository.branch();
      // Only the remote knows its default branch, so it is asked only about a branch that is in doubt.
      if (branchProblems(run, update, { branch, defaultBranch: undefined }).length === 0) return [];
      return branchProblems(run, update, await inspect(run.session, repository, update.pkg.directory));
    };
    if ((await look()).length === 0) continue;
    const body = async (): Promise<void> => assertNoProblems(await look(), HINT);
    await attempt(run, batch, { updates: [update], step: "git", command: "check the branch", body });
  }
}

/**
 * What is published should be what the built-in git step committed. After a failed attempt that is left to the user,
 * since publish scripts write files too.
 */
export async function assertStillCommitted(run: Run, update: Update): Promise<void> {
  const { repository, settings, pkg } = run.placeOf(update.pkg);
  const isCommitted = settings.shellCommands.git === undefined && run.progress.stateOf(update.id, "git") === "done";
  if (!repository || !run.checks || run.allowDirty || !isCommitted || run.progress.stateOf(update.id, "publish"))
    return;
  const files = repository.changesOf(pkg, await repository.changes()).map(({ path }) => path);
  if (files.length === 0) return;
  const message = `These files have changed since the release was committed: ${some(files)}.`;
  throw new PropagateError("checks-failed", message, "Stash them, or publish them too with --allow-dirty.");
}

async function acceptNewFiles(
  run: Run,
  update: Update,
  repository: Repository,
  changes: readonly ChangedFile[],
): Promise<void> {
  if (isNamed(run, update))
    await acceptUntracked(run, untrackedAmong(run, repository, uncommitted(run, update, repository, changes)));
}
