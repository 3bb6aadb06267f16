// Where everything is built first, a repository can hold the work of several batches at once.
import type { Problem } from "../../checks/problems";
import { scriptLines } from "../../packages/manifest";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { plainCommandsIn } from "../../system/invocations";
import { some } from "../../text/words";
import type { RunContext } from "../context";

/** A custom git command that commits the whole repository would push ranges on versions that are not out yet. */
export function sweepingCommitProblems(run: RunContext, update: Update): Problem[] {
  const line = run.targets.of(update.pkg).settings.shellCommands.git;
  return line === undefined ? [] : sweepProblems(run, update, line, "git command", "use the built-in git step");
}

export function sweepingPostversionProblems(run: RunContext, update: Update): Problem[] {
  const line = scriptLines(run.targets.of(update.pkg).manifest, ["postversion"]).join("\n");
  return sweepProblems(run, update, line, "postversion script", 'set "postversion" to false');
}

function sweepProblems(
  { state, targets }: RunContext,
  update: Update,
  line: string,
  what: string,
  remedy: string,
): Problem[] {
  const { repository, scope, pkg } = targets.of(update.pkg);
  if (state.header.strategy === "stepwise" || !repository) return [];
  const commands = plainCommandsIn(line);
  const has = (pattern: RegExp): boolean => commands.some((words) => pattern.test(words));
  const takesAll = has(/^git commit( \S+)* (-[a-z]*a[a-z]*|--all)( |$)/) || has(/^git add( -\S+)*( :\/)?$/);
  const reached = takesAll
    ? [...repository.packages.keys()]
    : has(/^git add( -\S+)* \.$/)
      ? repository.nestedIn(pkg)
      : [];
  const others = state.updates
    .map((other) => targets.of(other.pkg))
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
export async function abandonedDraftProblems({ state, targets }: RunContext, update: Update): Promise<Problem[]> {
  const { repository } = targets.of(update.pkg);
  const own = state.task(update.id, "draft").output?.commit?.id;
  for (const { id, pkg } of state.header.updates) {
    const draft = state.isLeftOut(id) ? state.task(id, "draft").output?.commit : undefined;
    if (!repository || !draft?.isOurs || draft.id === own || targets.of(pkg).repository !== repository) continue;
    const commit = state.task(id, "commit").output?.commit?.id ?? draft.id;
    if (!(await repository.contains("HEAD", commit)) || (await repository.isPushed(commit))) continue;
    const message = `A push would carry the commit ${commit.slice(0, 7)} of ${titleOf(pkg)}, which was left out.`;
    return [{ message, hint: "Take that commit off the branch, or leave out this package too." }];
  }
  return [];
}
