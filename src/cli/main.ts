import { type Command, CommanderError } from "commander";
import { exitCodeOf, expected, PropagateError } from "../errors";
import { renderError, renderJson } from "../ui/messages";
import { openOutput, writeLines } from "../ui/output";
import { nearestCommand } from "./commands";
import { createProgram } from "./program";

/** Runs the command line, and sets the exit code. Only a bug of ours rejects, and so shows a stack trace. */
export async function main(args: readonly string[]): Promise<void> {
  const [out, err] = [openOutput("stdout"), openOutput("stderr")];
  const program = createProgram(out, err, args);
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return;
    const { code, message, hint } = explain(program, thrown);
    process.exitCode = exitCodeOf(code);
    if (args.includes("--json")) writeLines(out, renderJson({ error: { code, message, hint } }));
    else writeLines(err, renderError({ code, message, hint }, err.paint));
  }
}

function explain(program: Command, thrown: unknown): PropagateError {
  const error = expected(thrown);
  const [first = ""] = program.args;
  const mayBeCommand =
    (error.code === "unknown-package" && !error.hint.startsWith("Did you mean")) || error.code === "no-config";
  const meant = mayBeCommand ? nearestCommand(first) : undefined;
  return meant && meant !== first
    ? new PropagateError(error.code, error.message, `Did you mean the command "${meant}"? ${error.hint}`)
    : error;
}
