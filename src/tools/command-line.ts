import type { ManagerName } from "../packages/manager";
import { type Invocation, invocationOf, invocationsIn, type Word } from "./invocations";
import { MANAGERS } from "./manager-table";
import type { PublishOptions } from "./managers";
import type { Environment } from "./process";

/** The options that may stand before a subcommand and take the next word as their value. */
const VALUED =
  /^(-[CF]|--(registry|tag|otp|access|prefix|cwd|dir|filter|workspace|userconfig|loglevel|from|include|exclude|jobs))$/;
/** The subcommands that run their arguments as another command. */
const EXECUTING = new Set(["exec", "x", "dlx"]);
/** The password stays out of the line, which is shown and logged. */
const OTP_REFERENCE = process.platform === "win32" ? "%PROPAGATE_OTP%" : "$PROPAGATE_OTP";

interface Publish extends Invocation {
  readonly manager: ManagerName;
  /** The word `publish`. */
  readonly verb: Word;
}

/** Whether the line runs npm, pnpm, Yarn or Bun anywhere, and does not merely mention one. */
export function runsManager(line: string): boolean {
  return invocationsIn(line).some(isManager);
}

/** The first real publish by a package manager. The registry and the tag are as written, variables unexpanded. */
export function publishIn(
  line: string,
): { manager: ManagerName; registry: string | undefined; tag: string | undefined } | undefined {
  const [publish] = publishesIn(line);
  if (publish === undefined) return undefined;
  const setting = (name: string): string | undefined =>
    optionsNamed(name, publish).at(-1)?.text ?? assigned(`npm_config_${name}`, publish);
  return { manager: publish.manager, registry: setting("registry"), tag: setting("tag") };
}

/** Whether the line has this manager pack a tarball, and publishes that in the place of the directory. */
export function publishesPackOf(line: string, manager: ManagerName): boolean {
  const packs = (invocation: Invocation): boolean =>
    invocation.program === MANAGERS[manager].program && subcommandOf(invocation).some(({ text }) => text === "pack");
  const takesTarball = ({ args }: Publish): boolean => args.some(({ text }) => /\.tgz$|\bpack\b/.test(text));
  return invocationsIn(line).some(packs) && publishesIn(line).every(takesTarball);
}

/**
 * Makes the dist-tag and the one-time password reach a custom publish command. The tag is also written after each
 * `publish`, in the place of any that the line has: the Yarns and Bun ignore the variable, and elsewhere
 * `publishConfig.tag` beats it.
 */
export function withPublishOptions(line: string, { tag, otp }: PublishOptions): { line: string; env: Environment } {
  const edits = publishesIn(line).flatMap((publish): Word[] => {
    const append = (text: string): Word[] => [{ text: ` ${text}`, start: publish.verb.end, end: publish.verb.end }];
    const written = optionsNamed("tag", publish).map((option) => ({ ...option, text: `--tag=${tag}` }));
    const needsOtp = !MANAGERS[publish.manager].readsOtpVariable && optionsNamed("otp", publish).length === 0;
    return [
      ...(tag === undefined ? [] : written.length > 0 ? written : append(`--tag=${tag}`)),
      ...(otp !== undefined && needsOtp ? append(`--otp=${OTP_REFERENCE}`) : []),
    ];
  });
  return {
    line: edits
      .sort((left, right) => left.start - right.start)
      .reduceRight((rest, { text, start, end }) => rest.slice(0, start) + text + rest.slice(end), line),
    env: {
      ...(tag === undefined ? {} : { npm_config_tag: tag, PROPAGATE_TAG: tag }),
      ...(otp === undefined ? {} : { npm_config_otp: otp, PROPAGATE_OTP: otp }),
    },
  };
}

function isManager({ program }: Invocation): boolean {
  return Object.values(MANAGERS).some((manager) => manager.program === program);
}

function publishesIn(line: string): Publish[] {
  return invocationsIn(line).flatMap((invocation) => publishOf(invocation) ?? []);
}

function publishOf(invocation: Invocation | undefined): Publish | undefined {
  if (invocation === undefined || !isManager(invocation)) return undefined;
  const { program, args } = invocation;
  const words = subcommandOf(invocation);
  const [first] = words;
  if (first && EXECUTING.has(first.text)) return publishOf(invocationOf(args.slice(args.indexOf(first) + 1)));
  if (args.some(({ text }) => /^(--dry-run(=true)?|--help|-h)$/.test(text))) return undefined;
  if (assigned("npm_config_dry_run", invocation) === "true") return undefined;

  for (const manager of Object.keys(MANAGERS) as ManagerName[]) {
    const { publish } = MANAGERS[manager];
    const expected = publish.slice(0, publish.indexOf("publish") + 1);
    const verb = words[expected.length - 1];
    const matches = MANAGERS[manager].program === program && expected.every((text, at) => words[at]?.text === text);
    if (matches && verb) return { ...invocation, manager, verb };
  }
  return undefined;
}

/** The words that are no options, from the subcommand on. Yarn's `workspace <name>` only says where it runs. */
function subcommandOf({ program, args }: Invocation): Word[] {
  const isValue = (at: number): boolean => {
    const before = args[at - 1]?.text ?? "";
    return VALUED.test(before) || (program === "npm" && before === "-w");
  };
  const words = args.filter(({ text }, at) => !text.startsWith("-") && !isValue(at));
  return program === "yarn" && /^workspaces?$/.test(words[0]?.text ?? "") ? words.slice(2) : words;
}

/** Each `--name value` or `--name=value`, as its value and the span of the whole option. */
function optionsNamed(name: string, { args }: Invocation): Word[] {
  return args.flatMap((word, at) => {
    if (word.text.startsWith(`--${name}=`)) return [{ ...word, text: word.text.slice(`--${name}=`.length) }];
    const value = args[at + 1];
    return word.text === `--${name}` && value ? [{ ...value, start: word.start }] : [];
  });
}

function assigned(variable: string, { lead }: Invocation): string | undefined {
  return lead.findLast(({ text }) => text.toLowerCase().startsWith(`${variable}=`))?.text.slice(variable.length + 1);
}
