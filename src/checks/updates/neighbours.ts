// Where everything is built first, a repository can hold the work of several batches at once.
import type { Problem } from "../../managers/problem";
import { scriptLines } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import { plainCommandsIn } from "../../system/invocations";
import { some } from "../../text/words";
import type { UpdateView } from "../../updates/update-view";

/** A custom git command that commits the whole repository would push ranges on versions that are not out yet. */
export function sweepingCommitProblems(update: UpdateView): Problem[] {
  const line = update.target.settings.shellCommands.git;
  return line === undefined ? [] : sweepProblems(update, line, "git command", "use the built-in git step");
}

export function sweepingPostversionProblems(update: UpdateView): Problem[] {
  const line = scriptLines(update.target.manifest, ["postversion"]).join("\n");
  return sweepProblems(update, line, "postversion script", 'set "postversion" to false');
}

function sweepProblems(update: UpdateView, line: string, what: string, remedy: string): Problem[] {
  const { repository, scope, pkg } = update.target;
  if (update.options.strategy === "stepwise" || !repository) return [];
  const commands = plainCommandsIn(line);
  const has = (pattern: RegExp): boolean => commands.some((words) => pattern.test(words));
  const takesAll = has(/^git commit( \S+)* (-[a-z]*a[a-z]*|--all)( |$)/) || has(/^git add( -\S+)*( :\/)?$/);
  const reached = takesAll
    ? [...repository.packages.keys()]
    : has(/^git add( -\S+)* \.$/)
      ? repository.nestedIn(pkg)
      : [];
  const others = update.batch.everyUpdate
    .flatMap((other) => (other.isInPlan ? other.target : []))
    .filter((other) => other.repository === repository && other.scope !== scope)
    .filter((other) => reached.includes(repository.pathOf(other.pkg.path)));
  if (others.length === 0) return [];
  const names = some([...new Set(others.map((other) => titleOf(other.pkg)))]);
  return [
    {
      message: `The ${what} of ${titleOf(pkg)} would also commit what is saved in ${names}, ahead of its turn.`,
      hint: `Have it commit the package's own files only, or ${remedy}, or use the stepwise strategy.`,
    },
  ];
}

/** A commit that was made ahead for an update that is left out must not go out with another's push. */
export async function abandonedCommitProblems(update: UpdateView): Promise<Problem[]> {
  const { repository } = update.target;
  const own = update.output("commit-ahead")?.commit?.id;
  for (const other of update.batch.everyUpdate) {
    const ahead = other.isLeftOut ? other.output("commit-ahead")?.commit : undefined;
    if (!repository || !ahead?.isOurs || ahead.id === own || other.target.repository !== repository) continue;
    const commit = other.output("commit")?.commit?.id ?? ahead.id;
    if (!(await repository.contains("HEAD", commit)) || (await repository.isPushed(commit))) continue;
    const message = `A push would carry the commit ${commit.slice(0, 7)} of ${other.title}, which was left out.`;
    return [{ message, hint: "Take that commit off the branch, or leave out this package too." }];
  }
  return [];
}
