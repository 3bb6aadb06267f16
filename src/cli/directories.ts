import { resolve } from "node:path";
import { isDynamicPattern } from "tinyglobby";
import { PropagateError } from "../errors";
import { labelOf } from "../files/paths";
import { realDirectory } from "../packages/scan";
import { printable } from "../text/printable";
import { asking } from "./asking";
import { change, openConfig, removals } from "./configure";
import { type Invocation, report } from "./invocation";

/** The path is taken from the working directory, and stored relative to the root. */
export async function addDirectory(invocation: Invocation, given: string | undefined): Promise<void> {
  const { root, cwd, config } = openConfig(invocation, { toChange: true });
  const typed = given ?? (await asking(invocation, (ask) => ask.text("Directory to scan:")));
  const path = resolve(cwd, typed);
  if (typed === "" || (realDirectory(path) === undefined && !isDynamicPattern(typed))) {
    throw new PropagateError("usage", `"${typed}" is not a directory.`, "Give one that exists, or a glob.");
  }
  const entry = labelOf(root, path);
  if (entry === "." || config.directories.some((other) => resolve(root, other) === path))
    change(invocation, root, [], `${entry} is scanned already.`);
  else change(invocation, root, [{ path: ["directories", -1], value: entry }], `Added ${entry}.`);
}

export async function removeDirectory(invocation: Invocation, given: string | undefined): Promise<void> {
  const { root, cwd, config } = openConfig(invocation, { toChange: true });
  const choices = config.directories.map((entry) => ({ title: entry, value: entry }));
  const typed =
    given ??
    (await asking(invocation, (ask) => ask.pick("Directory to remove:", choices, "No directory has been added.")));
  const path = resolve(config.directories.includes(typed) ? root : cwd, typed);
  if (path === root && !config.directories.some((entry) => resolve(root, entry) === root))
    throw new PropagateError("usage", "The root is always scanned.", 'List what to leave out under "exclude".');
  const edits = removals("directories", config.directories, (entry) => resolve(root, entry) === path, `"${typed}"`);
  change(invocation, root, edits, `Removed ${typed}.`);
}

export function listDirectories(invocation: Invocation): void {
  const directories = [...new Set([".", ...openConfig(invocation).config.directories])];
  report(invocation, directories, () => directories.map(printable));
}
