import { type Invocation, invocationsIn, type Word } from "../system/invocations";
import type { Environment } from "../system/process";
import { optionsNamed, type PublishCall, publishesIn, publishOf, scriptOf } from "./command-line";
import { type Publisher, publishesInScripts } from "./publisher";
import { MANAGERS } from "./table";
import { textOf, textsOf, type Values } from "./values";

export interface PublishOptions {
  /** `undefined` leaves the dist-tag to the manager's settings. */
  readonly tag: string | undefined;
  readonly otp: string | undefined;
  /** Set when nobody can answer a browser's challenge. */
  readonly unattended?: boolean;
}

/**
 * A custom publish command with the dist-tag and the one-time password. Both go into its environment. The Yarns and
 * Bun read only flags, and `publishConfig.tag` beats a variable, so flags are also written after each `publish`, and
 * after each `run` of a script that ends in a publish that needs them. The password itself stays out of the line.
 *
 * When nobody attends, a manager that would wait for a browser is told to ask for a typed password, and so fails.
 * `stopAt` belongs in the `Command`: it ends the wait where no flag reaches the publish, or the registry ignores it.
 */
export function withPublishOptions(
  publisher: Publisher,
  { tag, otp, unattended }: PublishOptions,
  platform = process.platform,
): { line: string; env: Environment; stopAt?: RegExp | undefined } {
  const line = publisher.line ?? "";
  const flagsFor = (publish: PublishCall, withTag: boolean): string[] => [
    ...(tag !== undefined && withTag ? [`--tag=${tag}`] : []),
    ...(otp !== undefined && needsOtpFlag(publish)
      ? [`--otp=${platform === "win32" ? "%PROPAGATE_OTP%" : "$PROPAGATE_OTP"}`]
      : []),
    ...(unattended ? textsOf(MANAGERS[publish.manager].publish.challenge?.flag) : []),
  ];
  const insert = (words: readonly string[], at: number): Word[] =>
    words.length === 0 ? [] : [{ text: ` ${words.join(" ")}`, start: at, end: at }];

  const replacedTags = (invocation: Invocation): Word[] =>
    tag === undefined ? [] : optionsNamed("tag", invocation).map((option) => ({ ...option, text: `--tag=${tag}` }));

  const direct = publishesIn(line).flatMap((publish) => {
    const replaced = replacedTags(publish);
    return [...insert(flagsFor(publish, replaced.length === 0), publish.verb.end), ...replaced];
  });
  const forwarded = invocationsIn(line).flatMap((invocation) => {
    const end = lastPublishOf(invocation, publisher.scripts);
    if (end === undefined) return [];
    const replaced = replacedTags(invocation);
    const flags = flagsFor(end.publish, replaced.length === 0 && needsTagFlag(end.publish, publisher, tag));
    const added = flags.length > 0 ? [...end.separators, ...flags] : [];
    return [...replaced, ...insert(added, invocation.args.at(-1)?.end ?? 0)];
  });
  return {
    line: [...direct, ...forwarded]
      .sort((left, right) => left.start - right.start)
      .reduceRight((rest, { text, start, end }) => rest.slice(0, start) + text + rest.slice(end), line),
    env: { ...MANAGERS.pnpm.scripts.env, ...settingVariables("tag", tag), ...settingVariables("otp", otp) },
    ...(unattended && { stopAt: MANAGERS.bun.publish.challenge?.prompt }),
  };
}

/** Whether a script of the command has a publish that neither a variable nor an added flag can give a dist-tag. */
export function missesTag(publisher: Publisher, tag?: string): boolean {
  const { line = "", scripts } = publisher;
  const reached = invocationsIn(line).flatMap((invocation) => lastPublishOf(invocation, scripts) ?? []);
  const refusesFlag = (publish: PublishCall): boolean =>
    MANAGERS[publish.manager].publish.refusesRepeatedFlag === true && optionsNamed("tag", publish).length > 0;
  const unreached = publishesInScripts(line, scripts).flatMap(({ line: script, call }) =>
    reached.some((end) => end.script === script && end.publish.verb.start === call.verb.start) ? [] : [call],
  );
  const refusing = reached.map(({ publish }) => publish).filter(refusesFlag);
  return [...unreached, ...refusing].some((publish) => needsTagFlag(publish, publisher, tag));
}

/** One setting under every name that a manager reads it by. Each case is set, so that no older value is left to win. */
export function settingVariables(setting: "tag" | "otp", value: string | undefined): Environment {
  if (value === undefined) return {};
  const names = [`npm_config_${setting}`, `pnpm_config_${setting}`];
  const all = [...names, ...[...names, `propagate_${setting}`].map((name) => name.toUpperCase())];
  return Object.fromEntries(all.map((name) => [name, value]));
}

function needsOtpFlag(publish: PublishCall): boolean {
  return !MANAGERS[publish.manager].publish.readsVariables && optionsNamed("otp", publish).length === 0;
}

function needsTagFlag(
  publish: PublishCall,
  { publish: { publishConfig } }: Publisher,
  tag: string | undefined,
): boolean {
  const written = optionsNamed("tag", publish).at(-1)?.text;
  if (written !== undefined) return written !== tag && !/PROPAGATE_TAG|npm_config_tag/i.test(written);
  if (publish.args.some(({ text }) => text.includes("PROPAGATE_TAG"))) return false;
  const hasVariable = publish.lead.some(({ text }) => /^p?npm_config_tag=/i.test(text));
  return !MANAGERS[publish.manager].publish.readsVariables || publishConfig.tag !== undefined || hasVariable;
}

interface ScriptEnd {
  readonly script: string;
  readonly publish: PublishCall;
  /** Each `npm run` on the way keeps what follows it for itself, up to a `--`. */
  readonly separators: readonly string[];
}

/** A manager adds the arguments after a script's name to the script's end. This is the publish that would get them. */
function lastPublishOf(invocation: Invocation, scripts: Values): ScriptEnd | undefined {
  const name = scriptOf(invocation, Object.keys(scripts))?.script;
  if (name === undefined) return undefined;
  const { [name]: text, ...others } = scripts;
  const script = textOf(text) ?? "";
  const last = invocationsIn(script).find(({ args }) => args.at(-1)?.end === script.trimEnd().length);
  const publish = publishOf(last);
  const end = publish ? { script, publish, separators: [] } : last && withArguments(lastPublishOf(last, others), last);
  const separates = invocation.program === "npm" && !invocation.args.some((word) => word.text === "--");
  return end && { ...end, separators: [...(separates ? ["--"] : []), ...end.separators] };
}

/** What a script passes to the next one reaches the publish as its own arguments do. */
function withArguments(end: ScriptEnd | undefined, { args }: Invocation): ScriptEnd | undefined {
  return end && { ...end, publish: { ...end.publish, args: [...end.publish.args, ...args] } };
}
