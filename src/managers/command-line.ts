// Reads one command line: which package manager it runs, and with which subcommand. `script-calls.ts` follows its scripts.
import type { ManagerName } from "../packages/manager";
import { type Invocation, invocationOf, invocationsIn, type Word } from "../system/invocations";
import { subcommandOf, takesValue } from "./subcommand";
import { MANAGERS } from "./table";

/** The subcommands that run their arguments as another command. */
const EXECUTING = new Set(["exec", "x", "dlx"]);
/** The subcommands that run a script. */
const RUNNING = new Set(["run", "run-script"]);

/** A package manager's `publish` in a command line. */
export interface PublishCall extends Invocation {
  readonly manager: ManagerName;
  /** The word `publish`. */
  readonly verb: Word;
  /** Whether the version then waits for a person's approval. */
  readonly stages: boolean;
}

/** A package manager's `run` in a command line. */
export interface ScriptCall extends Invocation {
  readonly script: string;
}

/** Whether the line runs npm, pnpm, Yarn or Bun anywhere, and does not merely mention one. */
export function runsManager(line: string): boolean {
  return invocationsIn(line).some(isManager);
}

/** Whether the line has this manager pack a tarball, and publishes that in the place of the directory. */
export function publishesPackOf(line: string, manager: ManagerName): boolean {
  const packs = (invocation: Invocation): boolean =>
    invocation.program === MANAGERS[manager].program && operandsOf(invocation).includes("pack");
  const takesTarball = ({ args }: PublishCall): boolean => args.some(({ text }) => /\.tgz$|\bpack\b/.test(text));
  return invocationsIn(line).some(packs) && publishesIn(line).every(takesTarball);
}

/** The publishes in a line, without dry runs. */
export function publishesIn(line: string): PublishCall[] {
  return invocationsIn(line).flatMap((invocation) => publishOf(invocation) ?? []);
}

export function publishOf(invocation: Invocation | undefined): PublishCall | undefined {
  if (invocation === undefined || !isManager(invocation)) return undefined;
  const { program, args } = invocation;
  const all = subcommandOf(invocation);
  const [first] = all;
  if (first && EXECUTING.has(first.text)) return publishOf(invocationOf(args.slice(args.indexOf(first) + 1)));
  if (isDryRun(invocation)) return undefined;

  const isStage = first?.text === "stage" && (program === "npm" || program === "pnpm");
  const words = isStage ? all.slice(1) : all;
  const stages = isStage || args.some(({ text }) => text === "--staged");
  for (const manager of Object.keys(MANAGERS) as ManagerName[]) {
    const expected = MANAGERS[manager].publish.words;
    const verb = words[expected.length - 1];
    const matches = MANAGERS[manager].program === program && expected.every((text, at) => words[at]?.text === text);
    if (matches && verb) return { ...invocation, manager, verb, stages };
  }
  return undefined;
}

/** Whether it publishes to a registry of npm packages: by a manager's `publish`, or by a tool that calls one. */
export function isPublishToNpm(invocation: Invocation): boolean {
  const { program } = invocation;
  const isTool =
    program === "clean-publish" ||
    ((program === "changeset" || program === "lerna") && operandsOf(invocation)[0] === "publish");
  return isTool ? !isDryRun(invocation) : publishOf(invocation) !== undefined;
}

/** Whether it may publish anywhere. This also holds for `pnpm jsr publish`, where the manager starts another program. */
export function isPublish(invocation: Invocation): boolean {
  if (isPublishToNpm(invocation)) return true;
  const operands = operandsOf(invocation);
  return isManager(invocation) && operands.includes("publish") && !startsOther(operands[0]) && !isDryRun(invocation);
}

/** The program that a manager may start, as in `pnpm exec tsc` and `yarn tsc`. */
export function programRunBy(invocation: Invocation): Invocation | undefined {
  const { args } = invocation;
  const start = isManager(invocation) ? subcommandOf(invocation).find(({ text }) => !startsOther(text)) : undefined;
  return start && invocationOf(args.slice(args.indexOf(start)));
}

/** The script that an invocation runs, if it is one of these. All but npm take its name without `run`. */
export function scriptOf(invocation: Invocation, scripts: readonly string[]): ScriptCall | undefined {
  if (!isManager(invocation) || operandsOf(invocation)[0] === "publish") return undefined;
  const [first = "", second] = operandsOf(invocation);
  const script = RUNNING.has(first) ? second : invocation.program !== "npm" && first;
  return script && scripts.includes(script) ? { ...invocation, script } : undefined;
}

/** Each `--name value` or `--name=value`, as its value and the span of the whole option. */
export function optionsNamed(name: string, { args }: Invocation): Word[] {
  return args.flatMap((word, at) => {
    if (word.text.startsWith(`--${name}=`)) return [{ ...word, text: word.text.slice(`--${name}=`.length) }];
    const value = args[at + 1];
    return word.text === `--${name}` && value ? [{ ...value, start: word.start }] : [];
  });
}

/** The long options, as they are written. Of two with one name the last counts. */
export function longOptionsOf({ program, args }: Invocation): Record<string, string> {
  const entries = args.flatMap(({ text }, at) => {
    const [, negation, name, value] = /^--(no-)?(?:config\.)?([^=]+)(?:=(.*))?$/s.exec(text) ?? [];
    if (name === undefined) return [];
    return [[name, value ?? (takesValue(program, text) ? (args[at + 1]?.text ?? "") : String(!negation))]];
  });
  return Object.fromEntries(entries);
}

/** The variables that the line sets for one of its publishes, in front of it or by an earlier `export`. */
export function variablesSetFor(line: string, publish: PublishCall): Record<string, string> {
  const earlier = invocationsIn(line).filter(({ args }) => (args[0]?.start ?? Infinity) <= publish.verb.start);
  const exported = earlier.flatMap(({ program, args }) => (program === "export" || program === "set" ? args : []));
  const words = [...exported, ...(earlier.at(-1)?.lead ?? []), ...publish.lead];
  return Object.fromEntries(
    words.flatMap(({ text }) => {
      const [, name, value] = /^(\w+)=(.*)$/s.exec(text) ?? [];
      return name === undefined || value === undefined ? [] : [[name, value]];
    }),
  );
}

/** The words that are not options, from the subcommand on. */
export function operandsOf(invocation: Invocation): string[] {
  return subcommandOf(invocation).map(({ text }) => text);
}

export function isManager({ program }: Invocation): boolean {
  return Object.values(MANAGERS).some((manager) => manager.program === program);
}

function isDryRun({ args, lead }: Invocation): boolean {
  return (
    args.some(({ text }) => /^(--dry-run(=true)?|--help|-h)$/.test(text)) ||
    lead.some(({ text }) => /^p?npm_config_dry_run=true$/i.test(text))
  );
}

/** Whether the name of a script or a program follows this subcommand. */
function startsOther(subcommand = ""): boolean {
  return RUNNING.has(subcommand) || EXECUTING.has(subcommand);
}
