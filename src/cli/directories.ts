import { resolve } from "node:path";
import { isDynamicPattern } from "tinyglobby";
import { PropagateError } from "../errors";
import { labelOf } from "../files/paths";
import { realDirectory } from "../packages/scan";
import { printable } from "../text/printable";
import { asking } from "./asking";
import { change, openConfig, removals } from "./configure";
import { type CommandContext, report } from "./context";

/** The path is taken from the working directory, and stored relative to the root. */
export async function addDirectory(context: CommandContext, given: string | undefined): Promise<void> {
  const { root, cwd, config } = openConfig(context, { toChange: true });
  const typed = given ?? (await asking(context, (ask) => ask.text("Directory to scan:")));
  const path = resolve(cwd, typed);
  if (typed === "" || (realDirectory(path) === undefined && !isDynamicPattern(typed))) {
    throw new PropagateError("usage", `"${typed}" is not a directory.`, "Give one that exists, or a glob.");
  }
  const entry = labelOf(root, path);
  if (entry === "." || config.directories.some((other) => resolve(root, other) === path))
    change(context, root, [], `${entry} is scanned already.`);
  else change(context, root, [{ path: ["directories", -1], value: entry }], `Added ${entry}.`);
}

export async function removeDirectory(context: CommandContext, given: string | undefined): Promise<void> {
  const { root, cwd, config } = openConfig(context, { toChange: true });
  const choices = config.directories.map((entry) => ({ title: entry, value: entry }));
  const typed =
    given ??
    (await asking(context, (ask) => ask.pick("Directory to remove:", choices, "No directory has been added.")));
  const path = resolve(config.directories.includes(typed) ? root : cwd, typed);
  if (path === root && !config.directories.some((entry) => resolve(root, entry) === root))
    throw new PropagateError("usage", "The root is always scanned.", 'List what to leave out under "exclude".');
  const edits = removals("directories", config.directories, (entry) => resolve(root, entry) === path, `"${typed}"`);
  change(context, root, edits, `Removed ${typed}.`);
}

export function listDirectories(context: CommandContext): void {
  const directories = [...new Set([".", ...openConfig(context).config.directories])];
  report(context, directories, () => directories.map(printable));
}
