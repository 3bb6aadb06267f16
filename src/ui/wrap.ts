import { stripVTControlCharacters } from "node:util";
import type { Output } from "./output";

/** A word with the spaces before it. What stands in quotes is one word, so that a command in a hint can be copied. */
const WORD = / *(?:[^\s"]*"[^"]{1,60}")?\S*/g;
const NARROWEST = 30;
const WIDEST_COLUMN = 40;
/** These take two columns. */
const WIDE = /[\p{Script=Han}\p{Script=Hiragana}\p{Script=Katakana}\p{Script=Hangul}\p{Emoji_Presentation}]/gu;

/** On a terminal, breaks lines between words so that they fit. A pipe gets them as they are. */
export function wrapFor({ terminal }: Output, lines: readonly string[]): readonly string[] {
  if (!terminal) return lines;
  const width = Math.max(NARROWEST, columnsOf(terminal));
  return lines.flatMap((block) => block.split("\n")).flatMap((line) => wrap(line, width));
}

export function columnsOf(terminal: NodeJS.WriteStream): number {
  return terminal.columns || 80;
}

export function widthOf(text: string): number {
  return stripVTControlCharacters(text).replace(WIDE, "  ").length;
}

/** Gives a function that pads a cell to the widest of its column. One very long cell does not widen all. */
export function padder(column: readonly string[]): (cell: string) => string {
  const width = column.reduce((most, cell) => Math.max(most, Math.min(WIDEST_COLUMN, widthOf(cell))), 0);
  return (cell) => cell + " ".repeat(Math.max(0, width - widthOf(cell)));
}

export function shorten(text: string, width: number): string {
  return text.length > width ? `${text.slice(0, Math.max(0, width - 1))}…` : text;
}

/** A word that is too long, such as a path or a link, stays whole. Continued lines are indented. */
function wrap(line: string, width: number): string[] {
  if (widthOf(line) <= width) return [line];
  const indent = `${/^ */.exec(line)?.[0]}  `;
  const lines: string[] = [];
  let open = "";
  const words = (line.match(WORD) ?? []).flatMap((word) =>
    widthOf(indent + word) > width ? word.split(/(?<=\S)(?= )/) : word,
  );
  for (const word of words) {
    if (open === "" || word === "" || widthOf(open + word) <= width || widthOf(indent + word.trimStart()) > width)
      open += word;
    else {
      lines.push(open);
      open = indent + word.trimStart();
    }
  }
  return [...lines, open];
}
