const marked = (text) => `\uFEFF${text}`;

/** The ways in which editors save one text. */
export const FORMS = {
  "UTF-8": (text) => Buffer.from(text),
  "a byte-order mark": (text) => Buffer.from(marked(text)),
  CRLF: (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
  tabs: (text) => Buffer.from(text.replaceAll("  ", "\t")),
  "no final newline": (text) => Buffer.from(text.trimEnd()),
  "UTF-16LE": (text) => Buffer.from(marked(text), "utf16le"),
  "UTF-16BE": (text) => Buffer.from(marked(text), "utf16le").swap16(),
  "UTF-16LE without a mark": (text) => Buffer.from(text, "utf16le"),
};
