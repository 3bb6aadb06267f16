// What a command line would start in a package, as far as the text of its scripts tells.
import { type Invocation, invocationOf, invocationsIn } from "../system/invocations";
import { subcommandOf } from "./subcommand";
import type { Values } from "./values";

const MANAGERS = new Set(["npm", "pnpm", "yarn", "bun"]);
const RUNNERS = new Set([...MANAGERS, "run-s", "run-p", "npm-run-all", "concurrently", "node"]);
/** A manager's subcommands that come before the name of a script or a program. */
const RUN_WORDS = new Set(["run", "run-script", "exec", "dlx", "x"]);

/** Each with the subcommands by which it chooses versions; without any, it always does. */
const VERSIONING_TOOLS = new Map<string, readonly string[]>([
  ["changeset", ["version"]],
  // What remains of the name in `npx @changesets/cli version`.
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
    if (!RUNNERS.has(program) || (program === "node" && args[0]?.text !== "--run")) continue;
    const named = args.flatMap(({ text }) => scriptsMeantBy(text.replace(/^npm:/, ""), scripts));
    // `node --run` has no hooks, and `npm version` names a command, not the script.
    const words = subcommandOf(invocation);
    const hooked = named.filter((name) => program !== "node" && !(name === "version" && words[0]?.text === name));
    const hooks = hooked
      .flatMap((name) => [`pre${name}`, `post${name}`])
      .filter((name) => typeof scripts[name] === "string");
    for (const name of [...named, ...hooks].filter((one) => !seen.has(one))) {
      seen.add(name);
      found.push(...invocationsIn(String(scripts[name])));
    }
    const start = words.find(({ text }) => !RUN_WORDS.has(text));
    const inner = MANAGERS.has(program) && start ? invocationOf(args.slice(args.indexOf(start))) : undefined;
    if (inner) found.push(inner);
  }
  return { found, seen };
}

/** The tool, as in `changeset version`, if this chooses versions. */
export function versioningToolOf(invocation: Invocation): string | undefined {
  const { program, args } = invocation;
  if (MANAGERS.has(program)) {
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

export function isPublish(invocation: Invocation): boolean {
  const { program, args } = invocation;
  if (args.some(({ text }) => text === "--dry-run")) return false;
  const operands = operandsOf(invocation);
  if (program === "changeset" || program === "lerna") return operands[0] === "publish";
  return (
    program === "clean-publish" ||
    (MANAGERS.has(program) && operands.includes("publish") && !RUN_WORDS.has(operands[0] ?? ""))
  );
}

/** Not `pnpm jsr publish` or `yarn vsce publish`, where the manager only starts another program. */
export function isPublishToNpm(invocation: Invocation): boolean {
  const { program } = invocation;
  if (!isPublish(invocation)) return false;
  if (program === "npm" || !MANAGERS.has(program)) return true;
  const operands = operandsOf(invocation);
  const before = operands[operands.indexOf("publish") - 1];
  return before === undefined || ["npm", "pnpm", "recursive"].includes(before);
}

function operandsOf(invocation: Invocation): string[] {
  return subcommandOf(invocation).map(({ text }) => text);
}

/** `run-s version:*` names several. */
function scriptsMeantBy(word: string, scripts: Values): string[] {
  const [prefix = "", ...rest] = word.split("*");
  const names = Object.keys(scripts).filter((name) =>
    rest.length > 0 && prefix !== "" ? name.startsWith(prefix) : name === word,
  );
  return names.filter((name) => typeof scripts[name] === "string");
}
