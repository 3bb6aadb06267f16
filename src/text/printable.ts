// biome-ignore-all lint/suspicious/noControlCharactersInRegex: finding them is this file's job

/** Control characters, and those that reorder or break the text around them. */
const UNSAFE = /[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;
const UNSAFE_IN_BLOCK = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** Text for one line of a terminal or a file: whatever could act as more than text is spelled out. */
export function printable(text: string): string {
  return text.search(UNSAFE) === -1 ? text : text.replace(UNSAFE, spell);
}

/** The same, but line feeds and tabs stay. On JSON it gives equal JSON. */
export function printableBlock(text: string): string {
  return text.replace(UNSAFE_IN_BLOCK, spell);
}

function spell(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
}
