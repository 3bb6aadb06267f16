import { CommanderError } from "commander";
import { exitCodeOf, expected } from "../errors";
import { renderError, renderJson } from "../ui/messages";
import { openOutput, writeLines } from "../ui/output";
import { wrapFor } from "../ui/wrap";
import { createProgram } from "./program";

/** Runs the command line, and sets the exit code. Only a bug of ours rejects, and so shows a stack trace. */
export async function main(args: readonly string[]): Promise<void> {
  const [out, err] = [openOutput("stdout"), openOutput("stderr")];
  const program = createProgram(out, err);
  process.once("beforeExit", onStall);
  try {
    await program.parseAsync(args, { from: "user" });
  } catch (thrown) {
    if (thrown instanceof CommanderError && thrown.exitCode === 0) return;
    const { code, message, hint } = expected(thrown);
    process.exitCode = exitCodeOf(code);
    if (args.includes("--json")) writeLines(out, renderJson({ error: { code, message, hint } }));
    else writeLines(err, wrapFor(err, renderError({ code, message, hint }, err)));
  } finally {
    process.off("beforeExit", onStall);
  }
}

/** A promise that never settles would otherwise end the process as a success. */
function onStall(): never {
  throw new Error("The command has nothing left to wait for, but has not ended.");
}
