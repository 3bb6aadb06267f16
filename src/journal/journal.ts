import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  openSync,
  readFileSync,
  writeFileSync,
} from "node:fs";
import { writeFile } from "../files/write";
import type { StatePaths } from "./directory";
import { type ParsedJournal, parseJournal, type TaskSchemas } from "./parse";
import type { Entry, Header } from "./records";
import { RunState } from "./state";

/** The record of a run: one JSON object a line, each flushed to disk before what it announces is done. */
export class Journal {
  readonly state: RunState;
  readonly paths: StatePaths;
  /** Held back until the first step that changes anything, so that a run without one leaves nothing to resume. */
  private unwritten: (Header | Entry)[] | undefined;

  private constructor(paths: StatePaths, state: RunState, unwritten?: Header[]) {
    this.paths = paths;
    this.state = state;
    this.unwritten = unwritten;
  }

  static start(paths: StatePaths, header: Header): Journal {
    return new Journal(paths, new RunState(header), [header]);
  }

  /** Opens the unfinished run for more records, in the present format and without a torn one. The caller holds the lock. */
  static reopen(paths: StatePaths, tasks: TaskSchemas): Journal | undefined {
    const parsed = read(paths, tasks);
    if (!parsed) return undefined;
    writeWhole(paths, parsed.records);
    return new Journal(paths, parsed.state);
  }

  get isWritten(): boolean {
    return this.unwritten === undefined;
  }

  add(entry: Entry): void {
    if (!this.unwritten) append(this.paths.journal, entry);
    else if (entry.type === "files" || (entry.type === "task" && entry.status === "started")) {
      writeWhole(this.paths, [...this.unwritten, entry]);
      this.unwritten = undefined;
    } else this.unwritten.push(entry);
    this.state.apply(entry);
  }
}

/** Where the unfinished run stands, if there is one. */
export function readState(paths: StatePaths, tasks: TaskSchemas): RunState | undefined {
  return read(paths, tasks)?.state;
}

function read({ journal }: StatePaths, tasks: TaskSchemas): ParsedJournal | undefined {
  return existsSync(journal) ? parseJournal(readFileSync(journal), journal, tasks) : undefined;
}

function writeWhole({ journal, directory }: StatePaths, records: readonly (Header | Entry)[]): void {
  writeFile(journal, records.map(toLine).join(""));
  flushDirectory(directory);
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
