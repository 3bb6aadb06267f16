import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readFileSync, readSync, statSync } from "node:fs";
import { type ErrorCode, PropagateError, systemCodeOf } from "../errors";

export const MEGABYTE = 1024 * 1024;

/** What a file is to the user, so that an error about it has the right code and limit. */
export interface FileKind {
  readonly code: ErrorCode;
  readonly limit: number;
  readonly noun: string;
}

/** `latin1` stands for any bytes that are not UTF-8: it is the one encoding that writes them back unchanged. */
type Encoding = "utf8" | "latin1" | "utf16le" | "utf16be";

/** A file's text, with its byte-order mark if it has one, and what it takes to write it back in the same form. */
export interface TextFile {
  readonly text: string;
  readonly encoding: Encoding;
}

/** Read as UTF-8, another encoding shows replacement characters or, for UTF-16, zero bytes. */
const MAY_NOT_BE_UTF8 = /[\uFFFD\0]/;

/** Reads a text file of at most its kind's limit. Gives `undefined` when there is no such file. */
export function readText(path: string, label: string, kind: FileKind): TextFile | undefined {
  try {
    assertReadable(path, label, kind);
    const text = readFileSync(path, { encoding: "utf8" });
    return MAY_NOT_BE_UTF8.test(text) ? decode(readFileSync(path)) : { text, encoding: "utf8" };
  } catch (error) {
    const code = systemCodeOf(error);
    if (code === "ENOENT" || code === "ENOTDIR") return undefined;
    throw code === undefined ? error : unreadable(label, kind, code);
  }
}

/** The first bytes of a file, as UTF-8. */
export function readHead(path: string, bytes: number): string {
  const descriptor = openSync(path, "r");
  try {
    const buffer = Buffer.alloc(bytes);
    return buffer.toString("utf8", 0, readSync(descriptor, buffer));
  } finally {
    closeSync(descriptor);
  }
}

export function withoutMark(text: string): string {
  return splitMark(text)[1];
}

export function splitMark(text: string): [mark: string, body: string] {
  if (text.startsWith("\uFEFF")) return ["\uFEFF", text.slice(1)];
  return text.startsWith("\xEF\xBB\xBF") ? [text.slice(0, 3), text.slice(3)] : ["", text];
}

export function lineEndOf(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}

/** @internal Left out of the published declarations, which would otherwise need the types of Node. */
export function encode({ text, encoding }: TextFile): Buffer {
  return encoding === "utf16be" ? Buffer.from(text, "utf16le").swap16() : Buffer.from(text, encoding);
}

function assertReadable(path: string, label: string, kind: FileKind): void {
  const stats = statSync(path);
  // Reading a named pipe or a device might never end.
  if (!stats.isFile()) throw unreadable(label, kind, "it is not a regular file");
  if (stats.size > kind.limit) {
    const message = `${label} is larger than ${kind.limit / MEGABYTE} MB, the limit for ${kind.noun}.`;
    throw new PropagateError(kind.code === "invalid-config" ? kind.code : "limit", message, "Make the file smaller.");
  }
}

function unreadable(label: string, kind: FileKind, cause: string): PropagateError {
  return new PropagateError(kind.code, `${label} cannot be read (${cause}).`, "Make it a file that you may read.");
}

function decode(bytes: Buffer): TextFile {
  const encoding = encodingOf(bytes);
  if (encoding === "utf8" || encoding === "latin1") return { text: bytes.toString(encoding), encoding };
  const units = bytes.subarray(0, bytes.length - (bytes.length % 2));
  return { text: (encoding === "utf16be" ? units.swap16() : units).toString("utf16le"), encoding };
}

/** UTF-16 without a byte-order mark is recognised by the zero byte of its first character, which is ASCII. */
function encodingOf(bytes: Buffer): Encoding {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf16be";
  return isUtf8(bytes) ? "utf8" : "latin1";
}
