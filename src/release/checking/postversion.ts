// What stands in the way of a postversion script that amends the release commit.
import type { Problem } from "../../checks/problems";
import type { ChangedFile } from "../../git/git";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import type { RunContext } from "../context";
import { goesByRequest } from "../delivery/delivery";
import { runsPostversion } from "../version-scripts/which";
import { sweepingPostversionProblems } from "./neighbours";

/** For an update whose script is still to run. */
export async function postversionProblems(run: RunContext, update: Update): Promise<Problem[]> {
  const { state, targets } = run;
  const { repository } = targets.of(update.pkg);
  if (!repository || !(await runsPostversion(run, update))) return [];
  if (goesByRequest(run, update))
    return [
      {
        message: `${titleOf(update.pkg)} cannot go through a pull request, as its postversion script needs the release commit and its tag before the push.`,
        hint: `Set "postversion" to false for it, or push it: set its "delivery" to "push", and ${run.resumed ? "resume with --no-pull-request" : "leave out --pull-request"}.`,
      },
    ];
  if (run.resumed) return [];
  const planned = new Set(state.updates.map(({ pkg }) => pkg.directory));
  const others = (await repository.changes()).filter(
    ({ path }) => !planned.has(repository.ownerOf(path)?.directory ?? ""),
  );
  return [...stagedProblems(update, others), ...(run.checks ? sweepingPostversionProblems(run, update) : [])];
}

/** `changes` are those that the release commit leaves alone. Any commit that the script makes takes all that is staged. */
export function stagedProblems({ pkg }: Update, changes: readonly ChangedFile[]): Problem[] {
  const staged = changes.filter(({ partlyStaged }) => partlyStaged).map(({ path }) => printable(path));
  if (staged.length === 0) return [];
  return [
    {
      message: `The postversion script of ${titleOf(pkg)} would commit what is staged beside the release: ${some(staged)}.`,
      hint: 'Unstage that with "git restore --staged", or stash it.',
    },
  ];
}
