import { Command, type CommanderError, Option } from "commander";
import { COMMAND_STEPS } from "../config/schema";
import { PropagateError } from "../errors";
import { nearest } from "../text/nearest";
import { type Output, writeLines } from "../ui/output";
import { commonFlags, flagsOf, planFlags, runFlags } from "./flags";
import type { Invocation } from "./invocation";
import { propagate } from "./propagate";

/** Set by the build. */
declare const PROPAGATE_VERSION: string;

type Action = (invocation: Invocation, args: string[], command: Command) => Promise<void> | void;

const EXAMPLES = `
Examples:
  propagate initialise         once, in the directory that holds your packages
  propagate core --dry-run     show what a release of core would update
  propagate core --rehearse    see whether it would break a dependent
  propagate core               release it, and all that depends on it`;

// Each group of commands is loaded when one of them runs, so that a dry run pays for none.
const runs = (): Promise<typeof import("./run")> => import("./run");
const views = (): Promise<typeof import("./views")> => import("./views");
const initialising = (): Promise<typeof import("./initialise")> => import("./initialise");
const configure = (): Promise<typeof import("./configure")> => import("./configure");
const directories = (): Promise<typeof import("./directories")> => import("./directories");
const relations = (): Promise<typeof import("./relations")> => import("./relations");

export function createProgram(out: Output, err: Output): Command {
  const program = new Command("propagate")
    .description("Release a change through every package that depends on it.")
    .usage("[options] [package...]\n       propagate <command> [arguments]")
    .argument("[package...]", "by directory name, path or package name; by default the one you are in")
    .helpOption("-h, --help", "show this help")
    .helpCommand(false)
    .version(PROPAGATE_VERSION, "-v, --version", "show the version")
    .addHelpText("after", EXAMPLES)
    .configureOutput({ writeOut: out.write, writeErr: err.write, outputError: () => {} });

  const wire = (command: Command, flags: readonly Option[], action: Action): Command => {
    for (const flag of [...flags, ...commonFlags(command === program || command.name() === "resume")])
      command.addOption(flag);
    command.exitOverride((error) => {
      throw error.exitCode === 0 ? error : usageError(command, error);
    });
    return command.action(() => {
      const given = flagsOf(command);
      return action({ flags: given, cwd: given.cwd ?? ".", out, err }, command.args, command);
    });
  };
  const add = (usage: string, description: string, action: Action, flags: readonly Option[] = []): Command => {
    const command = program.command(usage).description(description);
    // The longest names leave no room on the line for "[options]" as well.
    if (command.registeredArguments.length > 1) command.usage(usage.slice(usage.indexOf("[")));
    return wire(command, flags, action);
  };

  wire(program, [...planFlags(), ...runFlags()], propagate);

  add("resume", "go on with the unfinished run", async (it) => (await runs()).resume(it), runFlags());
  add("abort", "give up the unfinished run", async (it) => (await runs()).abort(it));
  add("status", "show what is unreleased, lagging or held", async (it) => (await views()).status(it));
  add(
    "graph [package]",
    "draw who depends on whom",
    async (it, [name], command) => (await views()).graph(it, name, command.opts().format),
    [new Option("--format <format>", "how to draw them").choices(["tree", "mermaid", "dot", "json"]).default("tree")],
  );
  add("check", "fail on a cycle or a duplicate name, for CI", async (it) => (await views()).check(it));

  program.commandsGroup("Configuration commands:");
  add("initialise", "create .propagaterc here", async (it) => (await initialising()).initialise(it)).aliases([
    "init",
    "initialize",
  ]);
  add(
    "set-shell-commands",
    "set the command of each step",
    async (it, _, command) => (await configure()).setShellCommands(it, command.opts()),
    COMMAND_STEPS.map((step) => new Option(`--${step} <command>`, `the ${step} command, "off" or "default"`)),
  );
  add("add-directory [path]", "scan another directory", async (it, [path]) =>
    (await directories()).addDirectory(it, path),
  );
  add("remove-directory [path]", "stop scanning a directory", async (it, [path]) =>
    (await directories()).removeDirectory(it, path),
  );
  add("list-directories", "list the scanned directories", async (it) => (await directories()).listDirectories(it));
  add("add-ignored-dependency [package]", "leave a package out of every plan", async (it, [name]) =>
    (await relations()).addIgnored(it, name),
  );
  add("remove-ignored-dependency [package]", "stop leaving a package out", async (it, [name]) =>
    (await relations()).removeIgnored(it, name),
  );
  add("list-ignored-dependencies", "list the packages left out", async (it) => (await relations()).listIgnored(it));
  add(
    "add-forced-dependency-relation [dependency] [dependent]",
    "make one package go before another",
    async (it, names) => (await relations()).addForced(it, ...names),
  );
  add("remove-forced-dependency-relation [dependency] [dependent]", "remove a forced relation", async (it, names) =>
    (await relations()).removeForced(it, ...names),
  );
  add("list-forced-dependency-relations", "list the forced relations", async (it) =>
    (await relations()).listForced(it),
  );

  program.commandsGroup("Other commands:");
  add("help [command]", "show the help of a command", (_, [name]) => commandNamed(program, name).outputHelp());
  add("version", "show the version", ({ flags }) =>
    writeLines(out, [flags.json ? JSON.stringify(PROPAGATE_VERSION) : PROPAGATE_VERSION]),
  );
  return program.configureHelp({ subcommandTerm: (command) => command.name() });
}

/** Commander's complaint as one of our errors, which points to the help of the command that it is about. */
function usageError(command: Command, { message }: CommanderError): PropagateError {
  const [, first = "", rest = "", meant] = /^(?:error: )?(.)(.*?)\.?(?:\n\((Did you mean .*)\))?$/s.exec(message) ?? [];
  const help = `See "propagate help${command.parent ? ` ${command.name()}` : ""}".`;
  return new PropagateError("usage", `${first.toUpperCase()}${rest}.`, meant ? `${meant} ${help}` : help);
}

/** The command whose name a word is close to, if any. */
export function nearestCommand(program: Command, word: string): string | undefined {
  return nearest(
    word,
    program.commands.map((command) => command.name()),
  );
}

function commandNamed(program: Command, name: string | undefined): Command {
  if (name === undefined || name === "propagate") return program;
  const found = program.commands.find((command) => command.name() === name || command.aliases().includes(name));
  if (found) return found;
  const meant = nearestCommand(program, name);
  throw new PropagateError(
    "usage",
    `There is no command "${name}".`,
    meant ? `Did you mean "${meant}"?` : '"propagate help" lists them.',
  );
}
