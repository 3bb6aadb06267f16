import { lineEndOf, splitMark } from "../files/read";
import { printable } from "../text/printable";

export interface ChangelogEntry {
  readonly version: string;
  /** As in 2026-01-31. */
  readonly date: string;
  /** Plain text: nothing in an item becomes markup. */
  readonly items: readonly string[];
  /** Items that come first, unless notes under "Unreleased" say the same in the maintainer's words. */
  readonly subjects?: readonly string[];
}

interface Heading {
  /** The position of its line, and how many lines it takes: two when it is underlined. */
  readonly at: number;
  readonly height: number;
  readonly text: string;
  /** One that is released. */
  readonly version: string | undefined;
  /** Whether it names a version that is still to come. */
  readonly announces: boolean;
}

/** What follows a hyphen is a prerelease, unless it is a date. */
const VERSION = /(?<![\d.])\d+\.\d+\.\d+(?:-(?!\d{4}-\d\d-\d\d)[A-Za-z\d-]+(?:\.[A-Za-z\d-]+)*)?/;
const DATE = /\d{4}-\d\d-\d\d/;
/** Without any version to go by: a heading that starts with a date or a shorter number. */
const NUMBERED = /^(#+ +)\W*v?\d+[.-]\d/;
/** A line that serves as a heading without being one, such as `**1.0.0**` or `v1.0.0:`. */
const LABEL = /^(\*\*|__)?\[?(v|version )?\d+\.\d+\.\d+\S*( \W*[\d-]+\W*)?\s*$/i;
/** A line with words that is no heading, no link's definition, and no stand-in for notes to come. */
const NOTE = /^(?!#|\[[^\]]*\]:|\W*(nothing|none|no changes|n\/a|tbd)( yet)?\W*$).*[\p{L}\d]/imu;
/** Without its version, a heading that announces a release, as `## 1.1.0 (Unreleased)` does. */
const ANNOUNCES = /^[\W_]*(v|version)?[\W_]*unreleased[\W_]*$/i;
const LONGEST_HEADING = 300;

/**
 * Adds an entry above the newest one, in its style. Notes under an "Unreleased" heading become part of the entry.
 * If that heading announces a version, the entry's takes its place. A changelog that has the version already stays as it is.
 */
export function addEntry(text: string, entry: ChangelogEntry): string {
  const [mark, body] = splitMark(text);
  const eol = lineEndOf(body);
  const lines = (body.trim() === "" ? `# Changelog${eol}` : body).split(/(?<=\n)/);
  const headings = headingsIn(lines);
  const isThere = ({ text: title, version }: Heading): boolean =>
    version === entry.version || (DATE.test(entry.version) && title.includes(entry.version));
  if (headings.some(isThere)) return text;

  const newest =
    headings.find(({ version }) => version !== undefined) ??
    headings.find((heading) => NUMBERED.test(heading.text) && !heading.announces);
  const unreleased = headings.find(
    (heading) => /\bunreleased\b/i.test(heading.text) && heading.at < (newest?.at ?? lines.length),
  );
  const isBlank = (at: number): boolean => lines[at]?.trim() === "";
  const bullet = /^ {0,3}[-*+] +(?![-*+] )/m.exec(lines.slice((newest ?? unreleased)?.at).join(""))?.[0] ?? "- ";
  const pending = unreleased ? lines.slice(unreleased.at + unreleased.height, newest && startOf(newest, lines)) : [];
  const hasNotes = NOTE.test(pending.join("").replace(/<!--.*?-->/gs, ""));
  const items = hasNotes ? entry.items : [...(entry.subjects ?? []), ...entry.items];
  const block = [
    ...headingLike(newest, lines, entry),
    ...(!newest || isBlank(newest.at + newest.height) ? [""] : []),
    ...(items.length > 0 || hasNotes ? items : ["New release"]).map((item) => bullet + asText(item)),
  ];

  let at = unreleased ? unreleased.at + unreleased.height : newest ? startOf(newest, lines) : lines.length;
  while (unreleased && isBlank(at)) at++;
  const end = unreleased?.announces ? unreleased.at : at;
  const before = lines.slice(0, end).join("");
  const gap = before === "" ? "" : (before.endsWith("\n") ? "" : eol) + (isBlank(end - 1) ? "" : eol);
  const joinsList = unreleased && (items.length === 0 ? hasNotes : lines[at]?.startsWith(bullet));
  const after = at === lines.length || joinsList ? "" : eol;
  return mark + before + gap + block.map((line) => line + eol).join("") + after + lines.slice(at).join("");
}

function headingsIn(lines: readonly string[]): Heading[] {
  let fenced = false;
  let commented = false;
  return lines.flatMap((whole, at) => {
    if (!commented && /^(```|~~~)/.test(whole)) fenced = !fenced;
    const isHidden = fenced || commented;
    if (!fenced && (commented || whole.startsWith("<!--"))) commented = !whole.includes("-->");

    const line = whole.slice(0, LONGEST_HEADING);
    const underlined = /^\w|^\[/.test(line) && /^(={3,}|-{3,})\s*$/.test(lines[at + 1] ?? "");
    const isLabel = LABEL.test(line) && (lines[at - 1] ?? "").trim() === "";
    if (isHidden || !(underlined || isLabel || /^#{1,6} /.test(line))) return [];
    // A link compares the old version with the one before it, so it cannot be carried over.
    const text = line
      .trimEnd()
      .replace(/\[([^\]]*)\]\([^)]*\)/, "$1")
      .replace(/<a [^>]*>|<\/a>/g, "");
    const version = VERSION.exec(text)?.[0];
    const announces = version !== undefined && ANNOUNCES.test(text.replace(version, ""));
    const isPending = announces || /^[\W_]*unreleased\b/i.test(text);
    return [{ at, height: underlined ? 2 : 1, text, version: isPending ? undefined : version, announces }];
  });
}

/** An anchor above a heading belongs to it. */
function startOf({ at }: Heading, lines: readonly string[]): number {
  const above = lines[at - 1]?.trim() === "" ? at - 2 : at - 1;
  return /^<a (name|id)=/.test(lines[above] ?? "") ? above : at;
}

function headingLike(
  model: Heading | undefined,
  lines: readonly string[],
  { version, date }: ChangelogEntry,
): string[] {
  const found = model && VERSION.exec(model.text);
  if (!model || !found) return [`${NUMBERED.exec(model?.text ?? "")?.[1] ?? "## "}${version} - ${date}`];
  const lead = model.text.slice(0, found.index).replace(DATE, date);
  const rest = model.text.slice(found.index + found[0].length);
  // Whatever else follows the version, such as a title, is about that release alone.
  const [kept = ""] = /^[\])*_`]*(\W{1,5}\d{4}-\d\d-\d\d[)\]*_]*|:$)?/.exec(rest) ?? [];
  const [closing = ""] = /(<\/\w+>|\*\*|__)$/.exec(rest.slice(kept.length)) ?? [];
  const closes = closing !== "" && lead.includes(closing.replace("/", "")) && !kept.includes(closing);
  const text = lead + version + kept.replace(DATE, date) + (closes ? closing : "");
  return model.height === 1 ? [text] : [text, lines[model.at + 1]?.trimEnd() ?? ""];
}

function asText(item: string): string {
  return printable(item)
    .trim()
    .replace(/[\\`*[\]<~]|(?<![A-Za-z\d])_|&(?=#?\w+;)|^[#>+=-]/g, "\\$&")
    .replace(/^(\d+)([.)])(?= |$)/, "$1\\$2");
}
