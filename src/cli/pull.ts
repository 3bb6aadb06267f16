import type { Project } from "../packages/project";
import { pullAll } from "../survey/pull";
import { printable } from "../text/printable";
import { plural, some } from "../text/words";
import { writeLines } from "../ui/output";
import { wrapFor } from "../ui/wrap";
import { type CommandContext, questionsOutput, warn } from "./context";

/** `--pull`. */
export async function pull(context: CommandContext, project: Project): Promise<void> {
  const output = questionsOutput(context);
  if (output.terminal) writeLines(output, [output.paint.dim("Fetching…")]);
  const { pulled, warnings } = await pullAll(project, process.env, process.stdin.isTTY ? "shared" : undefined);
  const moved = pulled.map(({ directory, commits }) => `${printable(directory)} (${plural(commits, "commit")})`);
  warn(context, warnings);
  writeLines(output, wrapFor(output, [moved.length > 0 ? `Pulled ${some(moved)}.` : "Nothing was pulled.", ""]));
}
