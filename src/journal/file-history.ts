import type { FilesEntry, RecordedChange, StagedChange, TaskEntry } from "./records";

/** A change that the run made to a file. */
export interface Write extends RecordedChange {
  /** The updates that it was made for. */
  readonly ids: readonly number[];
  /** Whether a script made it, as opposed to a save or a package manager. */
  readonly byScript: boolean;
  readonly task?: string | undefined;
  readonly byManager?: boolean | undefined;
  /** The position of its record in the journal. */
  readonly order: number;
}

/** What the run has done to the user's files and to git's index. Files are named relative to the root. */
export class FileHistory {
  /** The writes that `abort` may undo: by file, oldest first. */
  readonly undoable = new Map<string, Write[]>();
  /** Oldest first. */
  readonly staged: (StagedChange & { readonly ids: readonly number[] })[] = [];

  private readonly latest = new Map<string, Write>();
  private readonly saved = new Map<number, Set<string>>();
  private readonly scripted = new Map<number, Set<string>>();

  apply({ ids, files, byScript = false, byManager, task, stays }: FilesEntry, order: number): void {
    for (const change of files) {
      const write = { ...change, ids, byScript, byManager, task, order };
      this.latest.set(write.file, write);
      if (!stays) this.addUndoable(write);
    }
  }

  stage({ ids, staged = [] }: TaskEntry | FilesEntry): void {
    for (const change of staged) this.staged.push({ ...change, ids });
  }

  writesTo(file: string): readonly Write[] {
    return this.undoable.get(file) ?? [];
  }

  /** The last write of any kind, also one that `abort` leaves alone. */
  lastWriteTo(file: string): Write | undefined {
    return this.latest.get(file);
  }

  /** What an update's save and its install wrote. */
  savedBy(id: number): string[] {
    return [...(this.saved.get(id) ?? [])];
  }

  /** What an update's scripts wrote, as far as it can be undone. */
  scriptedBy(id: number): string[] {
    return [...(this.scripted.get(id) ?? [])];
  }

  private addUndoable(write: Write): void {
    const history = this.undoable.get(write.file) ?? [];
    // A record that gives a command's result takes the place of the one that announced it.
    const last = history.at(-1);
    if (last && last.after === undefined && last.before === write.before) history.pop();
    history.push(write);
    this.undoable.set(write.file, history);
    const index = write.byScript ? this.scripted : this.saved;
    for (const id of write.ids) index.set(id, (index.get(id) ?? new Set<string>()).add(write.file));
  }
}
