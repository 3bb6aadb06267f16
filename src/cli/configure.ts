import { editConfig } from "../config/edit";
import { commandPaths } from "../config/migrate";
import { readConfig } from "../config/read";
import type { ConfigEdit } from "../config/rewrite";
import { COMMAND_STEPS, type Config, type Settings } from "../config/schema";
import { PropagateError } from "../errors";
import { assertConfigured, findRoot, type Root } from "../packages/project";
import { printable } from "../text/printable";
import { writeLines } from "../ui/output";
import { asking } from "./asking";
import { type CommandContext, questionsOutput, report, warn } from "./context";

const [OFF, BUILT_IN] = ["off", "default"];

export async function setShellCommands(context: CommandContext, given: Settings["shellCommands"]): Promise<void> {
  const { root, config } = openConfig(context, { toChange: true });
  const commands: Record<string, string> = { ...given };
  if (Object.keys(commands).length === 0) {
    await asking(context, async (ask) => {
      writeLines(questionsOutput(context), [
        `Type a command, "${OFF}" or "${BUILT_IN}". An empty line keeps what is there.`,
      ]);
      for (const step of COMMAND_STEPS) {
        const typed = await ask.text(`${step} [${describe(config.shellCommands[step])}]:`);
        if (typed !== "") commands[step] = typed;
      }
    });
  }
  const edits = Object.entries(commands).flatMap(([step, command]): ConfigEdit[] =>
    command === BUILT_IN
      ? commandPaths(step).map((path) => ({ path, value: undefined }))
      : [{ path: ["shellCommands", step], value: command === OFF ? "" : command }],
  );
  if (edits.length > 0) editConfig(root, edits);
  const { shellCommands } = readConfig(root).config;
  report(context, shellCommands, () =>
    COMMAND_STEPS.map((step) => `${step}: ${printable(describe(shellCommands[step]))}`),
  );
}

/** Reads the configuration without a scan, so that a broken manifest never keeps it from being edited. */
export function openConfig(context: CommandContext, { toChange = false } = {}): Root & { readonly config: Config } {
  const found = findRoot(context.cwd);
  if (toChange) assertConfigured(found);
  const { config, warnings } = readConfig(found.root);
  warn(context, warnings);
  return { ...found, config };
}

/** Makes the edits, if there are any, and says what came of it. */
export function change(context: CommandContext, root: string, edits: readonly ConfigEdit[], message: string): void {
  if (edits.length > 0) editConfig(root, edits);
  report(context, { changed: edits.length > 0, message }, () => [printable(message)]);
}

/** The edits that take the matching entries out of a list, last first so that the positions hold. */
export function removals<T>(
  key: string,
  entries: readonly T[],
  matches: (entry: T) => boolean,
  what: string,
): ConfigEdit[] {
  const edits = entries
    .flatMap((entry, at) => (matches(entry) ? [{ path: [key, at], value: undefined }] : []))
    .reverse();
  if (edits.length > 0) return edits;
  throw new PropagateError(
    "usage",
    `${what} is not listed under "${key}".`,
    "Run the command without arguments to choose from what is.",
  );
}

function describe(command: string | undefined): string {
  return command === undefined ? BUILT_IN : command === "" ? OFF : command;
}
