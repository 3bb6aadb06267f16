import type { Update } from "../plan/update";
import { FileHistory } from "./file-history";
import type { Entry, Header, Key, TaskEntry, Writes } from "./records";
import { type SourceState, withSource } from "./source-state";

/** Where one task of one update stands. */
export interface TaskState<Output = unknown> {
  /** Absent before the first attempt, and again once the task is to be repeated. */
  readonly status?: TaskEntry["status"];
  /** The latest that it has recorded. */
  readonly output?: Output;
  /** The error code of its last attempt. */
  readonly code?: string;
  /** What it was done with. It counts for as long as its inputs give this key. */
  readonly key?: Key;
  /** Stands for the last time that it was done, in the keys of the tasks that use its result. */
  readonly serial?: number;
  /** How often it was started, and how often a check has refused its result. */
  readonly starts: number;
  readonly refusals: number;
  /** The position of its last record. */
  readonly order: number;
  /** Of an attempt that has not ended: the snapshot from before it, and what else undoing it needs. */
  readonly snapshot?: string;
  readonly writes?: Writes;
  readonly attempt?: unknown;
}

const UNTRIED: TaskState = { starts: 0, refusals: 0, order: 0 };

/** Where a run stands: the sum of its journal's records. */
export class RunState {
  readonly files = new FileHistory();
  /** The untracked files that may be released, relative to the root. */
  readonly approvedUntrackedFiles = new Set<string>();
  /** By update: the digest of its package's ignored files when the run last stopped. */
  readonly ignoredAtStop = new Map<number, string>();
  /** By the directory of a workspace, or of a package outside one. */
  readonly sources = new Map<string, SourceState>();
  readonly leftOut = new Set<number>();
  /** Those of them that are committed and pushed all the same, as only their publish was declined. */
  readonly keptInGit = new Set<number>();
  /** The plan as it now stands. What was saved stays in it, even if it was left out afterwards. */
  planned: ReadonlyMap<number, Update>;
  tag: string | undefined;
  /** Whether these flags were given, at the start or at a resume. */
  pullRequest = false;
  autoMerge = false;
  runTests = false;
  /** How often the rest was planned again. */
  replans = 0;

  private recordCount = 0;
  private readonly tasks = new Map<number, Map<string, TaskState>>();

  constructor(readonly header: Header) {
    this.tag = header.tag;
    this.planned = byId(header.updates);
  }

  apply(entry: Entry): void {
    const order = ++this.recordCount;
    if (entry.type === "task" || entry.type === "files") this.files.stage(entry);
    if (entry.type === "task") for (const id of entry.ids) this.advance(id, entry, order);
    else if (entry.type === "redo") for (const id of entry.ids) this.reset(id, entry.tasks, entry.approved);
    else if (entry.type === "files") this.files.apply(entry, order);
    else if (entry.type === "ignored") for (const id of entry.ids) this.ignoredAtStop.set(id, entry.digest);
    else if (entry.type === "source")
      this.sources.set(entry.scope, withSource(this.sources.get(entry.scope), entry, order));
    else if (entry.type === "options") {
      this.tag = entry.tag ?? this.tag;
      this.pullRequest = entry.pullRequest ?? this.pullRequest;
      this.autoMerge ||= entry.autoMerge ?? false;
      this.runTests ||= entry.runTests ?? false;
      for (const file of entry.untrackedFiles) this.approvedUntrackedFiles.add(file);
    } else {
      this.replans++;
      for (const id of entry.leftOut) this.leftOut.add(id);
      for (const id of entry.keptInGit) this.keptInGit.add(id);
      for (const id of entry.unsaved) this.reset(id, this.taskNamesOf(id), true);
      this.planned = byId(entry.updates);
    }
  }

  task(id: number, name: string): TaskState {
    return this.tasks.get(id)?.get(name) ?? UNTRIED;
  }

  /** The tasks that have a record for this update. */
  taskNamesOf(id: number): string[] {
    return [...(this.tasks.get(id)?.keys() ?? [])];
  }

  private advance(id: number, entry: TaskEntry, order: number): void {
    const { task, status, code, key, snapshot, upgraded } = entry;
    const before = this.task(id, task);
    const isOpen = status === "started";
    this.set(id, task, {
      status,
      code,
      key,
      order,
      output: entry.output ?? before.output,
      serial: status === "done" && !upgraded ? order : before.serial,
      starts: before.starts + Number(isOpen && snapshot !== null),
      refusals: before.refusals + Number(code === "checks-failed"),
      snapshot: isOpen && snapshot !== null ? (snapshot ?? before.snapshot) : undefined,
      writes: entry.writes ?? before.writes,
      attempt: isOpen ? (entry.attempt ?? before.attempt) : undefined,
    });
  }

  private reset(id: number, names: readonly string[], approved: boolean): void {
    for (const name of names.filter((one) => this.task(id, one).status === "done"))
      this.set(id, name, { ...this.task(id, name), status: approved ? "approved" : undefined });
  }

  private set(id: number, name: string, state: TaskState): void {
    this.tasks.set(id, (this.tasks.get(id) ?? new Map<string, TaskState>()).set(name, state));
  }
}

function byId(updates: readonly Update[]): Map<number, Update> {
  return new Map(updates.map((update) => [update.id, update]));
}
