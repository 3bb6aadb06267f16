import { assertWritable } from "../../files/write";
import type { Update } from "../../plan/update";
import type { Run } from "../context";
import { allEdits, applyEdits, inRoot } from "../edits";
import { checkGit } from "./git";
import { assertNoProblems, gather, type Problem } from "./problems";
import { checkRegistry } from "./registry";
import { acceptUntracked } from "./working-tree";

/** Everything that can be known before the first write. All problems are reported together. */
export async function checkFirst(run: Run): Promise<void> {
  const [files, git, registry] = await Promise.all([
    gather(run.progress.updates.map((update) => () => tryEdits(run, update))),
    checkGit(run),
    checkRegistry(run),
  ]);
  run.session.throwIfStopped();
  for (const notice of [...git.notices, ...registry.notices]) run.session.notice(notice);
  const problems = [...files, ...git.problems, ...registry.problems];
  const redacted = problems.map(({ message, hint }) => ({ message: run.session.redact(message), hint }));
  assertNoProblems(redacted, "Nothing was changed. Mend that, and run the command again.");
  await acceptUntracked(run, git.untracked);
}

async function tryEdits({ project }: Run, update: Update): Promise<Problem[]> {
  const pathOf = inRoot(project.root);
  for (const file of applyEdits(allEdits(update), pathOf).keys()) assertWritable(pathOf(file));
  return [];
}
