import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { PropagateError } from "../../errors";
import { isObject } from "../../files/json";
import { writeFile } from "../../files/write";
import type { StatePaths } from "./directory";
import { Progress } from "./progress";
import { type Entry, type Header, isEntry, isHeader, JOURNAL_FORMAT } from "./records";

/** The record of a run: one JSON object a line, each flushed to disk before what it announces is done. */
export class Journal {
  readonly progress: Progress;
  private readonly paths: StatePaths;
  /** Held back until the first step that changes anything, so that a run without one leaves nothing to resume. */
  private unwritten: (Header | Entry)[] | undefined;

  private constructor(paths: StatePaths, progress: Progress, unwritten?: Header[]) {
    this.paths = paths;
    this.progress = progress;
    this.unwritten = unwritten;
  }

  static start(paths: StatePaths, header: Header): Journal {
    return new Journal(paths, new Progress(header), [header]);
  }

  /** Opens the unfinished run for more records, and cuts off a torn last one. The caller holds the lock. */
  static reopen(paths: StatePaths): Journal | undefined {
    const progress = readProgress(paths);
    if (!progress) return undefined;
    truncateSync(paths.journal, intactLength(readFileSync(paths.journal)));
    return new Journal(paths, progress);
  }

  get isWritten(): boolean {
    return this.unwritten === undefined;
  }

  add(entry: Entry): void {
    if (!this.unwritten) append(this.paths.journal, entry);
    else if (entry.type === "files" || (entry.type === "step" && entry.state === "started")) {
      writeFile(this.paths.journal, [...this.unwritten, entry].map(toLine).join(""));
      this.unwritten = undefined;
      flushDirectory(this.paths.directory);
    } else this.unwritten.push(entry);
    this.progress.apply(entry);
  }
}

/** Where the unfinished run stands, if there is one. */
export function readProgress({ journal }: StatePaths): Progress | undefined {
  return existsSync(journal) ? parseJournal(readFileSync(journal), journal) : undefined;
}

/** A torn last record is passed over: what it announced was never begun. */
export function parseJournal(bytes: Buffer, label: string): Progress | undefined {
  const [header, ...entries] = bytes
    .toString("utf8", 0, intactLength(bytes))
    .split("\n")
    .slice(0, -1)
    .map((line) => ({ value: parseLine(line) }));
  if (!header) return undefined;
  const format = isObject(header.value) ? header.value.formatVersion : undefined;
  if (typeof format === "number" && format > JOURNAL_FORMAT) {
    const message = `${label} has format ${format}, which is newer than this Propagate reads (${JOURNAL_FORMAT}).`;
    throw new PropagateError(
      "invalid-journal",
      message,
      "Finish that run with the Propagate that began it, or upgrade.",
    );
  }
  if (!isHeader(header.value)) throw damaged(label, 1);
  const progress = new Progress(header.value);
  for (const [index, { value }] of entries.entries()) {
    if (!isEntry(value, progress.header)) throw damaged(label, index + 2);
    progress.apply(value);
  }
  return progress;
}

/** A power cut can keep the end of the last record, line feed included, and lose its start. The header is never torn. */
function intactLength(bytes: Buffer): number {
  const end = bytes.lastIndexOf("\n") + 1;
  if (end < bytes.length) return end;
  const start = bytes.subarray(0, -1).lastIndexOf("\n") + 1;
  return start > 0 && parseLine(bytes.toString("utf8", start)) === undefined ? start : end;
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function damaged(label: string, line: number): PropagateError {
  const hint = "See in git and on the registry how far the run got, then delete that file to forget it.";
  return new PropagateError("invalid-journal", `${label}:${line}: this record is damaged.`, hint);
}

function toLine(record: Header | Entry): string {
  return `${JSON.stringify(record)}\n`;
}

function append(path: string, entry: Entry): void {
  const descriptor = openSync(path, "a");
  const { size } = fstatSync(descriptor);
  try {
    writeFileSync(descriptor, toLine(entry));
    fsyncSync(descriptor);
  } catch (error) {
    // On a full disk, half a record would spoil the next one that fits.
    ftruncateSync(descriptor, size);
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** Makes a new file's name survive a power cut. */
function flushDirectory(path: string): void {
  try {
    const descriptor = openSync(path, "r");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  } catch {
    // Windows and some network file systems cannot flush a directory.
  }
}
