import type { Update } from "../../plan/update";
import type { Entry, FileChange, Header, RunStep, State } from "./records";

/** A change to a file, and the updates that it was made for. */
export interface Touch extends FileChange {
  readonly ids: readonly number[];
}

/** Where a run stands: its journal's records, added up. */
export class Progress {
  readonly header: Header;
  /** By file, oldest first. */
  readonly touches = new Map<string, Touch[]>();
  private current: Map<number, Update>;
  private readonly leftOut = new Set<number>();
  private readonly states = new Map<string, State>();
  private readonly files = new Map<number, Set<string>>();
  private readonly releases: ReadonlyMap<string, number>;

  constructor(header: Header) {
    this.header = header;
    this.current = byId(header.updates);
    this.releases = new Map(
      header.updates.filter(({ followUp }) => !followUp).map(({ pkg, id }) => [pkg.directory, id]),
    );
  }

  apply(entry: Entry): void {
    if (entry.type === "step") for (const id of entry.ids) this.states.set(`${id} ${entry.step}`, entry.state);
    else if (entry.type === "files") for (const change of entry.files) this.touch({ ...change, ids: entry.ids });
    else {
      for (const id of entry.leftOut) this.leftOut.add(id);
      this.current = byId(entry.updates);
    }
  }

  /** The plan as it now stands. What was saved stays in it, even if it was left out afterwards. */
  get updates(): Update[] {
    return [...this.current.values()];
  }

  /** The update as now planned, unless it was left out or has dropped out. */
  active(id: number): Update | undefined {
    return this.leftOut.has(id) ? undefined : this.current.get(id);
  }

  latest(update: Update): Update {
    return this.current.get(update.id) ?? update;
  }

  isLeftOut(id: number): boolean {
    return this.leftOut.has(id);
  }

  /** The id of the update that releases a package. An origin whose version is out already has none. */
  releaseOf(directory: string): number | undefined {
    return this.releases.get(directory);
  }

  stateOf(id: number, step: RunStep): State | undefined {
    return this.states.get(`${id} ${step}`);
  }

  isOver(id: number, step: RunStep): boolean {
    const state = this.stateOf(id, step);
    return state === "done" || state === "declined";
  }

  isSaved(id: number): boolean {
    return this.stateOf(id, "save") === "done";
  }

  /** Whether its version has reached the registry, or may have. */
  mayBePublished(id: number): boolean {
    const state = this.stateOf(id, "publish");
    return state === "started" || state === "sent" || state === "done";
  }

  filesOf(id: number): string[] {
    return [...(this.files.get(id) ?? [])];
  }

  private touch(touch: Touch): void {
    const history = this.touches.get(touch.file) ?? [];
    // A record that gives a command's result takes the place of the one that announced it.
    const last = history.at(-1);
    if (last && last.after === undefined && last.before === touch.before) history.pop();
    history.push(touch);
    this.touches.set(touch.file, history);
    for (const id of touch.ids) this.files.set(id, (this.files.get(id) ?? new Set<string>()).add(touch.file));
  }
}

function byId(updates: readonly Update[]): Map<number, Update> {
  return new Map(updates.map((update) => [update.id, update]));
}
