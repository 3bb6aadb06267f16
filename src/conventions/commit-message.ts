import { shortNameOf } from "../config/formats";
import { FOLLOW_UP_TRAILER } from "../git/log";
import { titleOf } from "../packages/package";
import { type Form, fill } from "../plan/habit";
import type { Update } from "../plan/update";
import { plainVersion } from "../plan/version";
import { toPlannedUpdate } from "../plan/view";
import { printable } from "../text/printable";
import { some } from "../text/words";

const MOST_IN_SUBJECT = 3;
/** The limit of commitlint's conventional rules, for the subject and for each line of the body. */
const LONGEST_LINE = 100;

export interface Committed {
  /** With only the changes that are written. */
  readonly update: Update;
  /** Its directory within the repository. */
  readonly directory: string;
  /** The dependencies that it takes, each as in `core to 1.0.1`. */
  readonly moves: readonly string[];
  /** How its release commits read, if that is known. */
  readonly form: Form | undefined;
}

interface Release {
  readonly title: string;
  readonly version: string;
  /** What its commit would say if it were released alone. */
  readonly message: string | undefined;
}

/** Says what moved, and for which outside origins. Without a habit to follow, the subject is a conventional commit's, which a hook may insist on. */
export function commitMessage(
  committed: readonly Committed[],
  outside: readonly { readonly name: string; readonly version: string }[] = [],
): string {
  const releases = committed.flatMap(({ update: { pkg, version, byBot }, form }): Release[] =>
    version === null || byBot
      ? []
      : [{ title: titleOf(pkg), version: plainVersion(version), message: form && fill(form, version) }],
  );
  const forBot = committed.filter(({ update }) => update.byBot);
  const isFix = forBot.some(({ update }) => update.version !== null);
  const usual = isFix ? undefined : usualMessage(releases);
  const type = isFix ? "fix(deps)" : forBot.length > 0 ? "chore(deps)" : "chore";
  const head =
    usual ??
    (releases.length > 0 && !isFix
      ? listing(
          "chore: release ",
          releases.map(({ title, version }) => `${title} ${version}`),
          "",
        )
      : listing(`${type}: update `, [...new Set(committed.flatMap(({ moves }) => moves))], ""));

  const moved = committed.flatMap(({ update, moves }) => {
    const { version, ranges, lockfileOnly } = toPlannedUpdate(update);
    const lines = lockfileOnly
      ? moves.map((move) => `- ${move}, in the lockfile`)
      : ranges.map(({ key, from, to }) => `- ${key}: ${from} -> ${to}`);
    return [
      `${titleOf(update.pkg)}${version && !version.expected ? ` ${version.from} -> ${version.to}` : ""}`,
      ...lines,
    ];
  });
  const body = usual !== undefined && moved.length === 1 ? [] : moved.map(printable).flatMap(wrap);
  const causes = outside.flatMap(({ name, version }) => wrap(`For ${name} ${version}.`));
  const trailers = committed
    .filter(({ update }) => update.followUp)
    .map(({ directory }) => printable(`${FOLLOW_UP_TRAILER}: ${directory || "."}`));
  const paragraphs = [(usual?.split(/\r?\n/) ?? [head]).map(printable), body, causes, trailers];
  return `${paragraphs.flatMap((lines) => (lines.length > 0 ? [lines.join("\n")] : [])).join("\n\n")}\n`;
}

/** Where the packages' own messages differ only in whose version they give, one message lists them all. */
function usualMessage(releases: readonly Release[]): string | undefined {
  const known = releases.filter(({ message }) => message !== undefined);
  const [first] = known;
  if (!first || known.every(({ message }) => message === first.message)) return first?.message;
  const frames = known.map(frameOf);
  const [frame] = frames;
  if (!frame?.lead || frames.some((other) => other?.lead !== frame.lead || other.tail !== frame.tail)) return undefined;
  const items = releases.map((one) => frameOf(one)?.item ?? `${one.title} ${one.version}`);
  return listing(frame.lead, items, frame.tail);
}

/** A message in three parts: the name and the version, and the words before and after them. */
function frameOf({ title, version, message = "" }: Release): { lead: string; item: string; tail: string } | undefined {
  const [before = "", tail, ...more] = message.split(version);
  if (tail === undefined || more.length > 0) return undefined;
  const bare = before.replace(/(?<![a-z])v$/i, "");
  const name = [title, shortNameOf(title)].find(
    (one) => /[@ -]$/.test(bare) && ` ${bare.slice(0, -1)}`.endsWith(` ${one}`),
  );
  const lead = name === undefined ? bare : bare.slice(0, -name.length - 1);
  return { lead, item: `${name === undefined ? `${title} ` : ""}${before.slice(lead.length)}${version}`, tail };
}

/** Names as many items as fit in a subject. */
function listing(lead: string, items: readonly string[], tail: string): string {
  const lists = Array.from({ length: MOST_IN_SUBJECT }, (_, fewer) => some(items, MOST_IN_SUBJECT - fewer));
  const fits = (list: string): boolean => `${lead}${list}${tail.split("\n")[0]}`.length <= LONGEST_LINE;
  return `${lead}${lists.find(fits) ?? (items.length === 1 ? "one package" : `${items.length} packages`)}${tail}`;
}

function wrap(line: string): string[] {
  if (line.length <= LONGEST_LINE) return [line];
  const width = LONGEST_LINE - 2;
  const pieces = line.match(new RegExp(`\\S.{0,${width - 1}}(?= |$)|\\S.{0,${width - 1}}`, "g")) ?? [];
  return pieces.map((piece, at) => (at === 0 ? piece : `  ${piece}`));
}
