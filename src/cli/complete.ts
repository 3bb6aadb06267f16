import { homedir } from "node:os";
import { posix } from "node:path";
import type { Command, Option } from "commander";
import { expected } from "../errors";
import { loadProject } from "../packages/project";
import { BUMP_WORDS } from "../plan/bumps";
import { invocationsIn } from "../system/invocations";

interface Candidate {
  readonly value: string;
  readonly description?: string;
}

/** What the words before the cursor have settled. */
interface Position {
  readonly program: Command;
  readonly command: Command;
  readonly operands: number;
  readonly cwd: string;
  /** The flag whose value comes next. */
  readonly option: Option | undefined;
}

/** A shell may insert a candidate as it is, so a name from a manifest is offered only if nothing in it is syntax. */
const PLAIN_WORD = /^[\p{L}\p{N}_@.][\p{L}\p{N}_@./+-]*$/u;
/** Stands for the cursor, so that an empty word there is a word too. */
const CURSOR = "\0";

/** What can complete the last word of a command line: one a line, with its description behind a tab. */
export function completions(program: Command, line: string): string[] {
  const words = (invocationsIn(line + CURSOR).at(-1)?.args ?? []).map(({ text }) => text);
  const typed = (words.pop() ?? "").replace(CURSOR, "");
  return candidatesAt(positionAfter(program, words), typed)
    .filter(({ value }) => value.startsWith(typed))
    .map(({ value, description }) => (description ? `${value}\t${description}` : value));
}

function positionAfter(program: Command, words: readonly string[]): Position {
  let [command, operands, cwd] = [program, 0, "."];
  let option: Option | undefined;
  for (const word of words.flatMap((one) => /^(--[\w-]+)=(.*)$/s.exec(one)?.slice(1) ?? one)) {
    if (option) {
      if (option.long === "--cwd") cwd = word.replace(/^~(?=$|\/)/, homedir);
      option = undefined;
    } else if (word.startsWith("-")) option = flagTakingValue({ program, command }, word);
    else {
      const named = command === program && operands === 0 && commandNamed(program, word);
      if (named) command = named;
      else operands++;
    }
  }
  return { program, command, operands, cwd, option };
}

function candidatesAt(position: Position, typed: string): Candidate[] {
  const { program, command, operands, option, cwd } = position;
  if (option) return valuesOf(option, cwd);
  const [, flag] = /^(--[\w-]+)=/.exec(typed) ?? [];
  if (flag) return behind(`${flag}=`, valuesOf(flagTakingValue(position, flag), cwd));
  if (typed.startsWith("-")) {
    const flags = command.createHelp().visibleOptions(command);
    return flags.map(({ long = "", description }) => ({ value: long, description }));
  }
  const commands = program.commands.map((one) => ({ value: one.name(), description: one.description() }));
  if (command === program) {
    const [origin] = /^.*[^\\/]@/.exec(typed) ?? [];
    if (origin) return behind(origin, plain(BUMP_WORDS));
    const packages = packagesIn(cwd, typed).filter(({ value }) => operands > 0 || !commandNamed(program, value));
    return [...(operands === 0 ? commands : []), ...packages];
  }
  const operand = command.registeredArguments[operands]?.name();
  return operand === "command" ? commands : operand === undefined || operand === "path" ? [] : packagesIn(cwd, typed);
}

function valuesOf(option: Option | undefined, cwd: string): Candidate[] {
  if (option?.long === "--exclude" || option?.long === "--only") return packagesIn(cwd);
  return plain(option?.long === "--bump" ? BUMP_WORDS : (option?.argChoices ?? []));
}

/** By name, or by directory where no name fits what is typed. A project that cannot be read has none: the command itself will say why. */
function packagesIn(cwd: string, typed = ""): Candidate[] {
  try {
    const { packages } = loadProject(cwd);
    const names = packages.map(({ name, directory }) => name ?? posix.basename(directory));
    const words = names.some((name) => name.startsWith(typed))
      ? names
      : packages.map(({ directory }) => posix.basename(directory));
    return plain([...new Set(words)].filter((word) => PLAIN_WORD.test(word)));
  } catch (error) {
    expected(error);
    return [];
  }
}

function flagTakingValue(
  { program, command }: Pick<Position, "program" | "command">,
  word: string,
): Option | undefined {
  return [...command.options, ...program.options].find(
    ({ long, short, required }) => required && [long, short].includes(word),
  );
}

function commandNamed(program: Command, word: string): Command | undefined {
  return program.commands.find((command) => command.name() === word || command.aliases().includes(word));
}

function plain(values: readonly string[]): Candidate[] {
  return values.map((value) => ({ value }));
}

function behind(prefix: string, candidates: readonly Candidate[]): Candidate[] {
  return candidates.map(({ value }) => ({ value: prefix + value }));
}
