import { lineEndOf, splitMark } from "../files/read";
import { printable } from "../text/printable";

export const CHANGELOG_FILE = "CHANGELOG.md";

export interface ChangelogEntry {
  readonly version: string;
  /** As in 2026-01-31. */
  readonly date: string;
  /** Plain text: nothing in an item becomes markup. */
  readonly items: readonly string[];
}

interface Heading {
  /** The position of its line, and how many lines it takes: two when it is underlined. */
  readonly at: number;
  readonly height: number;
  readonly text: string;
  readonly version: string | undefined;
}

const VERSION = /(?<![\d.])\d+\.\d+\.\d+(?:-[A-Za-z\d][\w.]*)?/;
const DATE = /\d{4}-\d\d-\d\d/;

/**
 * Adds an entry above the newest one, in its style. Notes under an "Unreleased" heading become part of the entry.
 * A changelog that has the version already stays as it is.
 */
export function addEntry(text: string, entry: ChangelogEntry): string {
  const [mark, body] = splitMark(text);
  const eol = lineEndOf(body);
  const lines = (body.trim() === "" ? `# Changelog${eol}` : body).split(/(?<=\n)/);
  const headings = headingsIn(lines);
  if (headings.some(({ version }) => version === entry.version)) return text;

  const newest = headings.find(({ version }) => version !== undefined);
  const unreleased = headings.find(
    (heading) => /\bunreleased\b/i.test(heading.text) && heading.at < (newest?.at ?? lines.length),
  );
  const isBlank = (at: number): boolean => lines[at]?.trim() === "";
  const bullet = /^ {0,3}[-*+] +/m.exec(lines.slice(newest?.at).join(""))?.[0] ?? "- ";
  const block = [
    ...headingLike(newest, lines, entry),
    ...(!newest || isBlank(newest.at + newest.height) ? [""] : []),
    ...entry.items.map((item) => bullet + asText(item)),
  ];

  let at = unreleased ? unreleased.at + unreleased.height : (newest?.at ?? lines.length);
  while (unreleased && isBlank(at)) at++;
  const before = lines.slice(0, at).join("");
  const gap = before === "" || isBlank(at - 1) ? "" : before.endsWith("\n") ? eol : eol + eol;
  const joinsList = unreleased && lines[at]?.startsWith(bullet);
  const after = at === lines.length || joinsList ? "" : eol;
  return mark + before + gap + block.map((line) => line + eol).join("") + after + lines.slice(at).join("");
}

function headingsIn(lines: readonly string[]): Heading[] {
  let fenced = false;
  return lines.flatMap((line, at) => {
    if (/^(```|~~~)/.test(line)) fenced = !fenced;
    const underlined = /^\w|^\[/.test(line) && /^(={3,}|-{3,})\s*$/.test(lines[at + 1] ?? "");
    if (fenced || !(underlined || /^#{1,4} /.test(line))) return [];
    // A link compares the old version with the one before it, so it cannot be carried over.
    const text = line
      .slice(0, 300)
      .trimEnd()
      .replace(/\[([^\]]*)\]\([^)]*\)/, "$1");
    return [{ at, height: underlined ? 2 : 1, text, version: VERSION.exec(text)?.[0] }];
  });
}

function headingLike(
  model: Heading | undefined,
  lines: readonly string[],
  { version, date }: ChangelogEntry,
): string[] {
  const found = model && VERSION.exec(model.text);
  if (!model || !found) return [`## ${version} - ${date}`];
  const rest = model.text.slice(found.index + found[0].length);
  // Whatever else follows the version, such as a title, is about that release alone.
  const [, closing, dated = ""] = /^([\]*_]*)(\W{1,5}\d{4}-\d\d-\d\d[)\]*_]*)?/.exec(rest) ?? [];
  const text = model.text.slice(0, found.index).replace(DATE, date) + version + closing + dated.replace(DATE, date);
  return model.height === 1 ? [text] : [text, lines[model.at + 1]?.trimEnd() ?? ""];
}

function asText(item: string): string {
  return printable(item)
    .replace(/[\\`*[\]<]|(?<![A-Za-z\d])_|&(?=#?\w+;)|~(?=~)|^[#>+=-]/g, "\\$&")
    .replace(/^(\d+)([.)] )/, "$1\\$2");
}
