import { existsSync } from "node:fs";
import { join } from "node:path";
import { type ConfigEdit, createConfig, editConfig } from "../config/edit";
import { CONFIG_FILE, FIRST_DEPTH, readConfig } from "../config/read";
import { COMMAND_STEPS, type Config, DEFAULTS, type Settings } from "../config/schema";
import { PropagateError } from "../errors";
import { titleOf } from "../packages/package";
import { assertConfigured, findRoot, type Root } from "../packages/project";
import { realDirectory, scan } from "../packages/scan";
import { printable } from "../text/printable";
import { plural, some } from "../text/words";
import { renderWarnings } from "../ui/messages";
import { writeLines } from "../ui/output";
import { asking } from "./asking";
import { type Invocation, report } from "./invocation";

const [OFF, BUILT_IN] = ["off", "default"];

export function initialise(invocation: Invocation): void {
  const root = realDirectory(invocation.cwd) ?? findRoot(invocation.cwd).cwd;
  const path = join(root, CONFIG_FILE);
  if (existsSync(path))
    throw new PropagateError("file", `${path} exists already, and is left as it is.`, "Edit it, or delete it first.");
  // The file comes first: a broken manifest can only be excluded once there is one.
  createConfig(root);
  const packages = scan(root, { ...DEFAULTS, depth: FIRST_DEPTH }, []);
  const origin = packages.find(({ name, version, private: hidden }) => name !== null && version !== null && !hidden);
  report(invocation, { file: path, packages: packages.map(({ directory }) => directory) }, () =>
    [
      `Created ${path}.`,
      packages.length === 0
        ? 'Found no packages. Add the directories that hold them with "propagate add-directory".'
        : `Found ${plural(packages.length, "package")}: ${some(packages.map(titleOf), 12)}.`,
      ...(origin ? [`To see what a release would do, try "propagate ${origin.name} --dry-run".`] : []),
    ].map(printable),
  );
}

export async function setShellCommands(invocation: Invocation, given: Settings["shellCommands"]): Promise<void> {
  const { root, config } = openConfig(invocation, { toChange: true });
  const commands: Record<string, string> = { ...given };
  if (Object.keys(commands).length === 0) {
    await asking(invocation, async (ask) => {
      writeLines(invocation.err, [`Type a command, "${OFF}" or "${BUILT_IN}". An empty line keeps what is there.`]);
      for (const step of COMMAND_STEPS) {
        const typed = await ask.text(`${step} [${describe(config.shellCommands[step])}]:`);
        if (typed !== "") commands[step] = typed;
      }
    });
  }
  const edits = Object.entries(commands).map(([step, command]) => ({
    path: ["shellCommands", step],
    value: command === BUILT_IN ? undefined : command === OFF ? "" : command,
  }));
  if (edits.length > 0) editConfig(root, edits);
  const { shellCommands } = readConfig(root).config;
  report(invocation, shellCommands, () =>
    COMMAND_STEPS.map((step) => `${step}: ${printable(describe(shellCommands[step]))}`),
  );
}

/** Reads the configuration without a scan, so that a broken manifest never keeps it from being edited. */
export function openConfig({ cwd, err }: Invocation, { toChange = false } = {}): Root & { readonly config: Config } {
  const found = findRoot(cwd);
  if (toChange) assertConfigured(found);
  const { config, warnings } = readConfig(found.root);
  writeLines(err, renderWarnings(warnings, err.paint));
  return { ...found, config };
}

/** Makes the edits, if there are any, and says what came of it. */
export function change(invocation: Invocation, root: string, edits: readonly ConfigEdit[], message: string): void {
  if (edits.length > 0) editConfig(root, edits);
  report(invocation, { changed: edits.length > 0, message }, () => [printable(message)]);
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
