import { isUtf8 } from "node:buffer";
import { closeSync, constants, openSync, readSync } from "node:fs";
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

// Opening a named pipe would otherwise wait for a writer.
const READ_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);

const BLOCK = 512;

let shared = Buffer.alloc(0);

/** Reads a text file, never more of it than its limit. Gives `undefined` when there is no such file. */
export function readText(path: string, label: string, kind: FileKind): TextFile | undefined {
  let size: number;
  try {
    size = fill(path, kind.limit + 1);
  } catch (error) {
    const code = systemCodeOf(error);
    if (code === "ENOENT" || code === "ENOTDIR") return undefined;
    if (code === undefined) throw error;
    throw new PropagateError(kind.code, `${label} cannot be read (${code}).`, "Make it a file that you may read.");
  }
  if (size > kind.limit) {
    const message = `${label} is larger than ${kind.limit / MEGABYTE} MB, the limit for ${kind.noun}.`;
    throw new PropagateError(kind.code === "invalid-config" ? kind.code : "limit", message, "Make the file smaller.");
  }
  const encoding = encodingOf(size);
  if (encoding === "utf8") {
    const text = shared.toString("utf8", 0, size);
    if (!text.includes("\uFFFD") || isUtf8(shared.subarray(0, size))) return { text, encoding };
    return { text: shared.toString("latin1", 0, size), encoding: "latin1" };
  }
  const units = shared.subarray(0, size - (size % 2));
  return { text: (encoding === "utf16be" ? units.swap16() : units).toString("utf16le"), encoding };
}

export function readHead(path: string, bytes: number): string {
  const size = fill(path, bytes);
  return shared.toString("utf8", 0, size);
}

export function withoutMark(text: string): string {
  return text.charCodeAt(0) < 0x80 ? text : splitMark(text)[1];
}

export function splitMark(text: string): [mark: string, body: string] {
  if (text.charCodeAt(0) === 0xfeff) return ["\uFEFF", text.slice(1)];
  return text.startsWith("\xEF\xBB\xBF") ? [text.slice(0, 3), text.slice(3)] : ["", text];
}

export function lineEndOf(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}

/** @internal Left out of the published declarations, which would otherwise need the types of Node. */
export function encode({ text, encoding }: TextFile): Buffer {
  return encoding === "utf16be" ? Buffer.from(text, "utf16le").swap16() : Buffer.from(text, encoding);
}

/** One buffer serves every read: a scan of thousands of files then needs no `stat` and no allocation for each. */
function fill(path: string, most: number): number {
  const descriptor = openSync(path, READ_FLAGS);
  try {
    if (shared.length < most) shared = Buffer.allocUnsafeSlow(most);
    let size = 0;
    while (size < most) {
      const count = readSync(descriptor, shared, size, most - size, null);
      size += count;
      // File systems deliver whole blocks until the end, so an odd count spares the read that would confirm it.
      if (count === 0 || count % BLOCK !== 0) break;
    }
    return size;
  } finally {
    closeSync(descriptor);
  }
}

/** Without a byte-order mark, UTF-16 shows by the zero byte beside its first, ASCII, character. */
function encodingOf(size: number): Encoding {
  if (size < 2) return "utf8";
  const first = shared[0];
  const second = shared[1];
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf16be";
  return "utf8";
}
