import { assertConfigured, loadProject, type Project } from "../packages/project";
import { renderJson, renderWarnings } from "../ui/messages";
import { type Output, writeLines } from "../ui/output";
import { wrapFor } from "../ui/wrap";
import type { Flags } from "./flags";

/** What every command is given. */
export interface CommandContext {
  readonly flags: Flags;
  readonly cwd: string;
  readonly out: Output;
  readonly err: Output;
}

/** Scans the project, and prints what is odd about its configuration. */
export function openProject(context: CommandContext, { toChange = false } = {}): Project {
  const project = loadProject(context.cwd);
  if (toChange) assertConfigured(project);
  warn(context, project.warnings);
  return project;
}

export function warn({ err }: CommandContext, warnings: readonly string[]): void {
  writeLines(err, wrapFor(err, renderWarnings(warnings, err.paint)));
}

/** Prints a command's result: the value with `--json`, and otherwise the lines. */
export function report({ flags, out }: CommandContext, value: unknown, lines: () => readonly string[]): void {
  writeLines(out, flags.json ? renderJson(value, 2) : lines());
}

/** Where questions go. With `--json`, stdout is not for them. */
export function questionsOutput({ flags, out, err }: CommandContext): Output {
  return flags.json ? err : out;
}
