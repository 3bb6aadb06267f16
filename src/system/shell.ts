import { PropagateError } from "../errors";
import { invocationsIn } from "./invocations";
import type { Command, Environment } from "./process";

/** What a command is about. */
export interface Variables {
  readonly name: string;
  readonly version: string;
  readonly previousVersion: string;
  readonly directory: string;
  /** For a poll command: the `name@version` that it waits for. */
  readonly specifier?: string;
  /** For a publish command that asks for it: the path of the inspected tarball. */
  readonly tarball?: string | undefined;
}

const PLACEHOLDER = /\$\{(name|version|specifier)\}/g;
const TARBALL = "${tarball}";
/** Means the same to every shell, quoted or not. */
const PLAIN = /^[\w@/.+-]*$/;
/** These hand their text to a second shell, which would read even a variable's value as syntax. */
const REPARSES = /\beval\b|\b\w*sh\s+-\w*c\b|\bssh\b/;
/** These would take a name that starts with a hyphen for an option. */
const TAKES_OPTIONS = new Set(["git", "npm", "pnpm", "yarn", "bun"]);

/** Gives a built-in command the variables that a configured one gets. Its own settings outrank them. */
export function withVariables(command: Command, variables: Variables): Command {
  return { ...command, env: { ...environmentOf(variables), ...command.env } };
}

export function environmentOf(variables: Variables): Environment {
  return {
    PROPAGATE_NAME: variables.name,
    PROPAGATE_VERSION: variables.version,
    PROPAGATE_PREVIOUS_VERSION: variables.previousVersion,
    PROPAGATE_DIRECTORY: variables.directory,
    PROPAGATE_SPECIFIER: specifierOf(variables),
    PROPAGATE_TARBALL: variables.tarball,
  };
}

/** Fills in a configured command. A value that a shell could misread goes through the environment instead. */
export function shellCommand(line: string, variables: Variables, platform = process.platform): Command {
  const file = withTarball(line, variables).replace(
    PLACEHOLDER,
    (placeholder, key: "name" | "version" | "specifier", offset: number) => {
      const value = key === "specifier" ? specifierOf(variables) : variables[key];
      const readAsOption =
        value.startsWith("-") && invocationsIn(line).some(({ program }) => TAKES_OPTIONS.has(program));
      if (PLAIN.test(value) && !readAsOption) return value;
      const variable = `PROPAGATE_${key.toUpperCase()}`;
      if (readAsOption || platform === "win32" || REPARSES.test(line)) {
        const message = `"${value}" cannot stand for ${placeholder} in this command: it would be read as more than text.`;
        throw new PropagateError(
          "step-failed",
          message,
          `Rename the package, or have a script read ${variable} from its environment.`,
        );
      }
      const quote = openQuote(line.slice(0, offset));
      return quote === '"' ? `\${${variable}}` : `${quote}"\${${variable}}"${quote}`;
    },
  );
  return { file, args: [], shell: true, env: environmentOf(variables) };
}

/** Whether a publish command takes the inspected tarball, as opposed to having a shell variable of that name. */
export function usesTarball(line: string): boolean {
  return line.includes(TARBALL) && !/\btarball=/.test(line);
}

export function startsWithGit(line: string): boolean {
  return /^\s*git(\s|$)/.test(line);
}

export function runsGitCommit(line: string): boolean {
  return /(^|[;&|(\n])\s*git\s([^;&|\n]*\s)?commit\b/.test(line);
}

/** A command as a person would type it. For display only. */
export function describeCommand({ file, args }: Command): string {
  return [file, ...args.map((arg) => (/^[\w@/.:=+,-]+$/.test(arg) ? arg : JSON.stringify(arg)))].join(" ");
}

/** The path is our own choice. With forward slashes it means the same to every shell and package manager. */
function withTarball(line: string, { tarball }: Variables): string {
  if (tarball === undefined) return line;
  const path = tarball.replaceAll("\\", "/");
  return line.replaceAll(TARBALL, (_, offset: number) =>
    /^[\w@/.:~+-]*$/.test(path) || openQuote(line.slice(0, offset)) !== "" ? path : `"${path}"`,
  );
}

function specifierOf({ specifier, name, version }: Variables): string {
  return specifier ?? `${name}@${version}`;
}

/** The quote that is still open at the end of this text, if any. A command substitution starts afresh. */
function openQuote(text: string): string {
  const closers: string[] = [];
  for (let at = 0; at < text.length; at++) {
    const [character, closer] = [text.charAt(at), closers.at(-1)];
    if (character === closer) closers.pop();
    else if (closer === "'") continue;
    else if (character === "\\") at++;
    else if (character === "(" && (closer !== '"' || text.charAt(at - 1) === "$")) closers.push(")");
    else if (character === "`" || (closer !== '"' && /['"]/.test(character))) closers.push(character);
  }
  return closers.at(-1)?.replace(/[)`]/, "") ?? "";
}
