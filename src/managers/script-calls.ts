// What a command line would start in a package, as far as the text of its scripts tells.
import { type Invocation, invocationsIn } from "../system/invocations";
import { isManager, operandsOf, programRunBy } from "./command-line";
import type { Values } from "./values";

/** The programs other than package managers that take the names of scripts. */
const RUNNERS = new Set(["run-s", "run-p", "npm-run-all", "concurrently"]);

/** The tools that choose versions, and the subcommands by which they do. An empty list means that the tool always does. */
const VERSIONING_TOOLS = new Map<string, readonly string[]>([
  ["changeset", ["version"]],
  // `npx @changesets/cli version` is read as the program `cli`.
  ["cli", ["version"]],
  ["lerna", ["version", "publish"]],
  ["nx", ["release"]],
  ["rush", ["version"]],
  ["beachball", ["bump", "publish"]],
  ["auto", ["shipit"]],
  ["changelogen", ["--bump", "--release"]],
  ...[
    "standard-version",
    "commit-and-tag-version",
    "semantic-release",
    "release-it",
    "release-please",
    "bumpp",
    "np",
  ].map((tool) => [tool, []] as const),
]);

/** Every program that the line starts: itself, through a manager, or through one of these scripts and its hooks. */
export function walkScripts(line: unknown, scripts: Values): Invocation[] {
  return walk(line, scripts).found;
}

/** The line, and the text of every script that it starts. */
export function linesRunBy(line: unknown, scripts: Values): string[] {
  return [line ?? "", ...[...walk(line, scripts).seen].map((name) => scripts[name])].map(String);
}

function walk(line: unknown, scripts: Values): { found: Invocation[]; seen: Set<string> } {
  const found = invocationsIn(typeof line === "string" ? line : "");
  const seen = new Set<string>();
  // An array's iterator also visits what is pushed meanwhile.
  for (const invocation of found) {
    const { program, args } = invocation;
    const runsScripts =
      isManager(invocation) || RUNNERS.has(program) || (program === "node" && args[0]?.text === "--run");
    if (!runsScripts) continue;
    const named = args.flatMap(({ text }) => scriptsMeantBy(text.replace(/^npm:/, ""), scripts));
    // `node --run` has no hooks, and `npm version` names a command, not the script.
    const [subcommand] = operandsOf(invocation);
    const hooked = named.filter((name) => program !== "node" && !(name === "version" && subcommand === name));
    const hooks = hooked
      .flatMap((name) => [`pre${name}`, `post${name}`])
      .filter((name) => typeof scripts[name] === "string");
    for (const name of [...named, ...hooks].filter((one) => !seen.has(one))) {
      seen.add(name);
      found.push(...invocationsIn(String(scripts[name])));
    }
    const inner = programRunBy(invocation);
    if (inner) found.push(inner);
  }
  return { found, seen };
}

/** The tool, as in `changeset version`, if this chooses versions. */
export function versioningToolOf(invocation: Invocation): string | undefined {
  const { program, args } = invocation;
  if (isManager(invocation)) {
    const operands = operandsOf(invocation);
    const [command, ...rest] = program === "bun" && operands[0] === "pm" ? operands.slice(1) : operands;
    // A bare `npm version` only prints.
    return command === "version" && (rest.length > 0 || program === "yarn") ? `${program} version` : undefined;
  }
  const commands = VERSIONING_TOOLS.get(program);
  if (commands?.length === 0) return program;
  const command = args.find(({ text }) => commands?.includes(text));
  return command && `${program === "cli" ? "changeset" : program} ${command.text}`;
}

/** A word with a `*`, as in `run-s version:*`, names several scripts. */
function scriptsMeantBy(word: string, scripts: Values): string[] {
  const [prefix = "", ...rest] = word.split("*");
  const names = Object.keys(scripts).filter((name) =>
    rest.length > 0 && prefix !== "" ? name.startsWith(prefix) : name === word,
  );
  return names.filter((name) => typeof scripts[name] === "string");
}
