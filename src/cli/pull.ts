import type { Project } from "../packages/project";
import { cloneMissing } from "../survey/clone";
import { type PullReport, pullAll } from "../survey/pull";
import { printable } from "../text/printable";
import { plural, some } from "../text/words";
import { writeLines } from "../ui/output";
import { wrapFor } from "../ui/wrap";
import { type CommandContext, questionsOutput, warn } from "./context";

/** `--pull`. It clones last, as the pull may bring a `.propagaterc` that lists more. */
export async function pull(
  context: CommandContext,
  project: Project,
): Promise<{ cloned: readonly string[]; pulled: PullReport["pulled"] }> {
  const output = questionsOutput(context);
  const ttyMode = process.stdin.isTTY ? "shared" : undefined;
  if (output.terminal) writeLines(output, [output.paint.dim("Fetching…")]);
  const { pulled, warnings } = await pullAll(project, process.env, ttyMode);
  const moved = pulled.map(({ directory, commits }) => `${directory} (${plural(commits, "commit")})`);
  warn(context, warnings);
  const say = (line: string): void => writeLines(output, wrapFor(output, [printable(line)]));
  if (moved.length > 0) say(`Pulled ${some(moved)}.`);

  const { cloned, error, ...clones } = await cloneMissing(
    context.cwd,
    context.flags.exclude ?? [],
    process.env,
    ttyMode,
  );
  warn(context, clones.warnings);
  if (cloned.length > 0) say(`Cloned ${some(cloned)}.`);
  if (error) throw error;
  if (moved.length + cloned.length === 0) say("Nothing was pulled.");
  say("");
  return { cloned, pulled };
}
