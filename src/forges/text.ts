import { printable } from "../text/printable";

/** It shows as nothing, and no forge reads a reference or a mention across it. */
const WORD_JOINER = "\u2060";
const LONGEST_TITLE = 255;

/** What comes before the number of an issue or a request. */
const BEFORE_NUMBER =
  /(?:[#!]|\bG[HL]-|\/(?:issues|incident|work_items|pulls?|merge_requests)\/|\[(?:issue|work_item):(?:[\w.-]+\/)*)(?=\d)/gi;
const CLOSING_WORD = /\b(?:clos|fix|resolv|implement)(?:e|es|ed|s|ing)?\b/i;
/** The key of an issue in a tracker such as Jira, which GitLab closes too. */
const BEFORE_TRACKER_NUMBER = /\b[A-Z][A-Z\d_]+-(?=\d)/g;
/** An `@` after a letter or digit, as in `core@1.0.1`, mentions nobody. */
const MENTION = /(?<![a-z\d])@(?=[\w.])/gi;
const SCOPED_NAME = /((?<![^\s(])@[\w.-]+\/[\w.-]*\w(?:@[\w.+-]*\w)?)/;

/**
 * A code span for a request's body, outside a table. Closing words are also read from the raw text, by GitLab and in
 * a squashed commit's message, so references are broken as well.
 */
export function inert(text: string): string {
  if (text.trim() === "") return "";
  const content = markMentions(breakReferences(printable(text)), (name) => name);
  const longestRun = (content.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
  const fence = "`".repeat(longestRun + 1);
  const padding = longestRun > 0 ? " " : "";
  return fence + padding + content + padding + fence;
}

/** A request's title. An ordinary subject stays as it is, but for a code span around each scoped name. */
export function inertTitle(subject: string): string {
  const characters = [...printable(subject).trim()];
  // Cut before marking, so that no code span loses its end.
  for (let kept = Math.min(characters.length, LONGEST_TITLE); ; kept--) {
    const title = markTitle(characters.slice(0, kept).join("") + (kept < characters.length ? "…" : ""));
    if (title.length <= LONGEST_TITLE) return title;
  }
}

function markTitle(text: string): string {
  const title = breakReferences(text);
  // A backtick of the subject's own could pair with one of ours, and leave the name outside.
  return title.includes("`") ? breakMentions(title) : markMentions(title, (name) => `\`${name}\``);
}

function breakReferences(text: string): string {
  const broken = text.replace(BEFORE_NUMBER, `$&${WORD_JOINER}`);
  return CLOSING_WORD.test(text) ? broken.replace(BEFORE_TRACKER_NUMBER, `$&${WORD_JOINER}`) : broken;
}

/** Scoped names stay whole, so that they can be copied and searched for. */
function markMentions(text: string, markName: (name: string) => string): string {
  return text
    .split(SCOPED_NAME)
    .map((part, index) => (index % 2 === 1 ? markName(part) : breakMentions(part)))
    .join("");
}

function breakMentions(text: string): string {
  return text.replace(MENTION, `@${WORD_JOINER}`);
}
