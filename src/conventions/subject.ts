import type { Form } from "../plan/habit";
import { escapeRegExp } from "../text/patterns";

const SKIP_CI = /\s*(\[((skip|no)[ -](ci|actions)|(ci|actions)[ -]skip)\]|\*{3}NO_CI\*{3})/gi;
const REQUEST_NUMBER = /(\s*\([#!]\d+\))+$/;
const ANY_VERSION = /\d+\.\d+\.\d+/;
/** The key of a ticket, as in `ABC-123`, or in small letters between square brackets. */
const KEY = String.raw`(?:[A-Z][A-Z\d_]+-\d+|(?<=\[)[a-z]+-\d{2,}(?=\]))`;
const KEYS = `${KEY}(?:[, ]+${KEY})*`;
/** Where a ticket stands apart, so that the subject reads as well without it. */
const TICKET = new RegExp(
  String.raw`^(?:${KEYS}|\[${KEYS}\])(?::| [-–—|])? +| *(?:\[${KEYS}\]|\(${KEYS}\))|(?<=:) ${KEYS}:?(?= )|(?<=\d)(?:,| [-–—|])? ${KEYS}$`,
  "g",
);
/** The number of a ticket, a request or a build, in any other place or spelling. */
const NUMBER = /\b\d\d\b|\d[a-z]*\d[a-z]*\d|(!|\b[A-Z]{2,}-|\/(issues|pulls?)\/)\d/;
/** A line of releases, such as `4.17` or `10.x`. */
const LINE = /\d+(\.(\d+|x))+/g;
const DATE = /\b\d{4}-\d\d-\d\d\b/g;
/** These describe one commit, whatever version they mention. */
const ONE_OFF =
  /^(Merge|Revert) |\b(initial|first)\b|\band \d+ more$|#\d|^feat\b|^fix\b.*(,| and) (bump|release)\b|^\w+(\([^()]*\))?!:/i;
/** Words after the version that tell what that release brought, or when. */
const HEADLINE = /^(:| [-–—]) [\w'.,/-]+( [\w'.,/-]+)+$|^ \((\d+\w* )?[A-Z][a-z]+\.? (\d+\w*, )?\d{4}\)$/;
const PRERELEASE =
  /\b(pre-?(release|major|minor|patch)|alpha|beta|rc|canary|next|nightly|preview|snapshot|candidate)\b/i;

/**
 * The form of a release's subject, if it holds the version and would be as true of the next release. `names` are the
 * package's own. `isAnothers` knows those of the repository's other packages, and one that it has given up.
 */
export function formOfSubject(
  subject: string,
  version: string,
  names: readonly string[],
  isAnothers: (name: string) => boolean,
): Form | undefined {
  const isName = (word: string): boolean =>
    names.some((name) => name.toLowerCase() === word.toLowerCase()) || isAnothers(word);
  const text = withoutTitleMarks(subject)
    .replace(SKIP_CI, "")
    .trim()
    .replace(REQUEST_NUMBER, "")
    .replace(TICKET, (ticket) => (isName(ticket.replace(/^\W+|\W+$/g, "")) ? ticket : ""))
    .replace(REQUEST_NUMBER, "")
    .trim();
  const escaped = escapeRegExp(version);
  const parts = text.split(new RegExp(String.raw`(?<!\d|\d\.)${escaped}(?![\dA-Za-z]|[.-][\dA-Za-z])`));
  if (parts.length < 2 || ONE_OFF.test(text) || parts.some((part) => ANY_VERSION.test(part))) return undefined;
  // The word before a version says whose it is, and so does a conventional commit's scope.
  const owners = parts.slice(0, -1).map((part) => /([^\s,:(]+?)[@ -]v?$/.exec(part)?.[1] ?? "");
  const scope = /^\w+\(([^()]*)\):/.exec(text)?.[1] ?? "";
  if ([...owners, scope].some((owner) => isAnothers(owner) && !/^(release|version)$/.test(owner))) return undefined;
  const form = parts.map((part, at) => (at === parts.length - 1 && HEADLINE.test(part) ? "" : part));
  if (NUMBER.test(wordsBeside(form, names).replace(DATE, "").replace(LINE, ""))) return undefined;
  return form.map((part) => part.replace(DATE, today()));
}

/** `names` are the package's own, which may hold such a word. */
export function speaksOfPrerelease(form: Form, names: readonly string[]): boolean {
  return PRERELEASE.test(wordsBeside(form, names));
}

function wordsBeside(form: Form, names: readonly string[]): string {
  return names.reduce((text, name) => text.replaceAll(name, "").replaceAll(name.toUpperCase(), ""), form.join(" "));
}

/** A squash makes a request's title the subject, with the marks that kept a scoped name from mentioning anyone. */
function withoutTitleMarks(subject: string): string {
  return subject.replaceAll("\u2060", "").replace(/`(@[\w.-]+\/[\w.@+-]+)`/g, "$1");
}

/** The local date, as in 2024-01-31. Formatting it by a locale would load tables that cost more than a small plan. */
export function today(): string {
  const now = new Date();
  return new Date(Date.UTC(now.getFullYear(), now.getMonth(), now.getDate())).toISOString().slice(0, 10);
}
