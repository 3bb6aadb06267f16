// What stands in the way of a postversion script that amends the release commit.
import type { ChangedFile } from "../../git/git";
import type { Managers } from "../../managers/managers";
import type { Problem } from "../../managers/problem";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { runsPostversion } from "../../updates/scripts";
import type { UpdateView } from "../../updates/update-view";
import { sweepingPostversionProblems } from "./neighbours";

/** For an update whose script is still to run. */
export async function postversionProblems(update: UpdateView, managers: Managers): Promise<Problem[]> {
  const { repository } = update.target;
  if (!repository || !(await runsPostversion(update, update.target, managers))) return [];
  if (update.goesByRequest)
    return [
      {
        message: `${update.title} cannot go through a pull request, as its postversion script needs the release commit and its tag before the push.`,
        hint: `Set "postversion" to false for it, or push it: set its "delivery" to "push", and ${update.options.resumed ? "resume with --no-pull-request" : "leave out --pull-request"}.`,
      },
    ];
  if (update.options.resumed) return [];
  const planned = new Set(update.batch.everyUpdate.map(({ pkg }) => pkg.directory));
  const others = (await repository.changes()).filter(
    ({ path }) => !planned.has(repository.ownerOf(path)?.directory ?? ""),
  );
  return [...stagedProblems(update, others), ...(update.options.checks ? sweepingPostversionProblems(update) : [])];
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
