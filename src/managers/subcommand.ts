// Tells the words of a package manager's command from its options and their values.
import type { Invocation, Word } from "../system/invocations";

/** The long options that take the next word as their value. No manager has a switch with one of these names. */
const VALUED = new Set(
  `tag otp access scope prefix cwd dir userconfig globalconfig loglevel include exclude omit cache location
  preid message tag-version-prefix new-version script-shell node-options package call before proxy https-proxy
  filter filter-prod reporter workspace-concurrency resume-from test-pattern changed-files-ignore-pattern store-dir
  from jobs mutex cache-folder modules-folder global-folder use-yarnrc network-timeout network-concurrency
  elide-lines env-file`.split(/\s+/),
);

/** The others, by program: `-w` names a workspace for npm, and is a switch for pnpm. */
const OWN_VALUED: ReadonlyMap<string, RegExp> = new Map([
  ["npm", /^(-[a-z]*[wCmLc]|--(workspace|reg))$/],
  ["pnpm", /^-[a-z]*[CFm]$/],
  ["yarn", /^-[a-zA-Z]*j$/],
  ["bun", /^(-[Fcm]|--config)$/],
]);

export function takesValue(program: string, option: string): boolean {
  const isLong =
    option.startsWith("--") && (VALUED.has(option.slice(2)) || /^--([^=]*registry|\/\/[^=]+)$/.test(option));
  return isLong || (OWN_VALUED.get(program)?.test(option) ?? false);
}

/** The words that are no options, from the subcommand on. Words such as Yarn's `workspace <name>` only say where it runs. */
export function subcommandOf({ program, args }: Invocation): Word[] {
  const isValue = ({ text }: Word, before = ""): boolean =>
    takesValue(program, before) || (/^-[^=]+$/.test(before) && (text === "true" || text === "false"));
  const words = args.filter((word, at) => !word.text.startsWith("-") && !isValue(word, args[at - 1]?.text));
  const first = words[0]?.text ?? "";
  if (program === "yarn" && /^workspaces?$/.test(first)) return words.slice(2);
  return program === "pnpm" && /^(recursive|multi|m)$/.test(first) ? words.slice(1) : words;
}
