import * as v from "valibot";
import { PropagateError } from "../errors";
import { isObject, tryParse } from "../files/json";
import { fromFormat1 } from "./format-1";
import { fromFormat2 } from "./format-2";
import { type Entry, entrySchema, type Header, headerSchema, idsIn, JOURNAL_FORMAT } from "./records";
import { RunState } from "./state";

export interface ParsedJournal {
  readonly state: RunState;
  /** In the present format, whatever the file has. */
  readonly records: readonly (Header | Entry)[];
}

/** By task: the schemas of what it records. */
export type TaskSchemas = Readonly<Record<string, Partial<Record<"output" | "attempt", v.GenericSchema>>>>;

/** A torn last record is dropped: what it announced was never begun. */
export function parseJournal(bytes: Buffer, label: string, tasks: TaskSchemas): ParsedJournal | undefined {
  const lines = bytes.toString("utf8", 0, intactLength(bytes)).split("\n").slice(0, -1).map(tryParse);
  if (lines.length === 0) return undefined;
  const format = isObject(lines[0]) ? lines[0].formatVersion : undefined;
  if (typeof format === "number" && format > JOURNAL_FORMAT) {
    const message = `${label} has format ${format}, which is newer than this Propagate reads (${JOURNAL_FORMAT}).`;
    const hint = "Finish that run with the Propagate that began it, or upgrade.";
    throw new PropagateError("invalid-journal", message, hint);
  }

  const numbered = lines.flatMap((value, at) =>
    (format === 1 ? fromFormat1(value) : [value]).map((record) => ({ record, line: at + 1 })),
  );
  const stored = numbered.map(({ record }) => record);
  const [first, ...rest] = format === JOURNAL_FORMAT ? stored : fromFormat2(stored);
  const header = v.safeParse(headerSchema, first);
  if (!header.success) throw damaged(label, 1);
  const state = new RunState(header.output);
  const entries = rest.map((record, at) => {
    const entry = v.safeParse(entrySchema, record);
    const isPlanned = (id: number): boolean => id < state.header.updates.length;
    if (!entry.success || !idsIn(entry.output).every(isPlanned) || !fitsTask(entry.output, tasks))
      throw damaged(label, numbered[at + 1]?.line ?? 1);
    state.apply(entry.output);
    return entry.output;
  });
  return { state, records: [header.output, ...entries] };
}

function fitsTask(entry: Entry, tasks: TaskSchemas): boolean {
  if (entry.type !== "task") return true;
  const schemas = Object.hasOwn(tasks, entry.task) ? tasks[entry.task] : undefined;
  const fits = (field: "output" | "attempt"): boolean =>
    entry[field] === undefined || v.is(schemas?.[field] ?? v.unknown(), entry[field]);
  return schemas !== undefined && fits("output") && fits("attempt");
}

/** A power cut can keep the end of the last record, line feed included, and lose its start. The header is never torn. */
function intactLength(bytes: Buffer): number {
  const end = bytes.lastIndexOf("\n") + 1;
  if (end < bytes.length) return end;
  const start = bytes.subarray(0, -1).lastIndexOf("\n") + 1;
  return start > 0 && tryParse(bytes.toString("utf8", start)) === undefined ? start : end;
}

function damaged(label: string, line: number): PropagateError {
  const hint = "See in git and on the registry how far the run got, then delete that file to forget it.";
  return new PropagateError("invalid-journal", `${label}:${line}: this record is damaged.`, hint);
}
