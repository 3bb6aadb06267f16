import { hashOf } from "../files/hash";
import type { Update } from "../plan/update";
import type { Entry, FileChange, Header, SourceEntry, TaskEntry, TaskName, TaskOutput } from "./records";

/** A change to a file, and the updates that it was made for. */
export interface Touch extends FileChange {
  readonly ids: readonly number[];
  readonly byScript: boolean;
  /** The position of its record, as for a task. */
  readonly order: number;
}

/** Where one task of one update stands. */
export interface TaskState extends Pick<TaskEntry, "ranOn" | "code"> {
  /** Absent before the first attempt, and again once the task is to be redone. */
  readonly status?: TaskEntry["status"];
  /** Of the last time that it was done. */
  readonly output?: TaskOutput;
  readonly wasStarted?: boolean;
  readonly wasRepeated?: boolean;
  /** The position of its last record, which tells which of two tasks ran later. */
  readonly order?: number;
}

/** What is known of the source in a workspace, or in a package outside one. */
export interface SourceState {
  /** Of the files as they were last seen. */
  readonly digest: string;
  /** Names the last change that no step made, and never comes back. Work is current while it ran on this. */
  readonly revision: string;
  /** The same, for changes to manifests and lockfiles. */
  readonly installRevision: string;
  /** The same for a tarball, which also has to follow a hook that changes files every time. */
  readonly packRevision: string;
  /** Why the revision began. */
  readonly cause: SourceEntry["cause"];
  readonly left: ReadonlyMap<string, string | undefined>;
  readonly shared: ReadonlySet<string>;
}

/** Where a run stands: the sum of its journal's records. */
export class RunState {
  readonly header: Header;
  /** By file, oldest first. */
  readonly touches = new Map<string, Touch[]>();
  /** The untracked files that may be released, relative to the root. */
  readonly approvedUntrackedFiles = new Set<string>();
  /** By update: the digest of its package's ignored files when the run last stopped. */
  readonly ignoredAtStop = new Map<number, string>();
  tag: string | undefined;
  /** Whether these flags were given, at the start or at a resume. */
  pullRequest = false;
  autoMerge = false;
  runTests = false;
  /** Whether any commit has gone out as a pull request. */
  hasRequests = false;
  /** How often the rest was planned again. */
  replans = 0;

  private current: Map<number, Update>;
  private recordCount = 0;
  private readonly leftOut = new Set<number>();
  private readonly keptInGit = new Set<number>();
  private readonly tasks = new Map<number, Map<TaskName, TaskState>>();
  private readonly files = new Map<number, Set<string>>();
  private readonly sources = new Map<string, SourceState>();
  private readonly edits = new Map<string, number>();
  private readonly releases: ReadonlyMap<string, number>;

  constructor(header: Header) {
    this.header = header;
    this.tag = header.tag;
    this.current = byId(header.updates);
    const releases = header.updates.filter(({ followUp }) => !followUp);
    this.releases = new Map(releases.map(({ pkg, id }) => [pkg.directory, id]));
  }

  apply(entry: Entry): void {
    this.recordCount++;
    if (entry.type === "task") for (const id of entry.ids) this.advance(id, entry);
    else if (entry.type === "redo") for (const id of entry.ids) this.reset(id, entry.tasks, entry.approved);
    else if (entry.type === "source") {
      this.sources.set(entry.scope, withSource(this.sourceOf(entry.scope), entry));
      if (entry.cause === "edit") this.edits.set(entry.scope, this.recordCount);
    } else if (entry.type === "ignored") for (const id of entry.ids) this.ignoredAtStop.set(id, entry.digest);
    else if (entry.type === "files") {
      const { ids, byScript = false } = entry;
      for (const change of entry.files) this.touch({ ...change, ids, byScript, order: this.recordCount });
    } else if (entry.type === "options") {
      this.tag = entry.tag ?? this.tag;
      this.pullRequest = entry.pullRequest ?? this.pullRequest;
      this.autoMerge ||= entry.autoMerge ?? false;
      this.runTests ||= entry.runTests ?? false;
      for (const file of entry.untrackedFiles) this.approvedUntrackedFiles.add(file);
    } else {
      this.replans++;
      for (const id of entry.leftOut) this.leftOut.add(id);
      for (const id of entry.keptInGit) this.keptInGit.add(id);
      for (const id of entry.unsaved) this.reset(id, [...(this.tasks.get(id)?.keys() ?? [])], true);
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

  activeAmong(ids: readonly number[]): Update[] {
    return ids.flatMap((id) => this.active(id) ?? []);
  }

  /** The updates that go through the git step: the active ones, and those whose publish alone was declined. */
  committedAmong(ids: readonly number[]): Update[] {
    return ids.flatMap((id) => (this.keptInGit.has(id) ? this.current.get(id) : this.active(id)) ?? []);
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

  task(id: number, name: TaskName): TaskState {
    return this.tasks.get(id)?.get(name) ?? {};
  }

  /** Tells which of two tasks has the later record. */
  orderOf(id: number, name: TaskName): number {
    return this.task(id, name).order ?? 0;
  }

  isDone(id: number, name: TaskName): boolean {
    return this.task(id, name).status === "done";
  }

  isOver(id: number, name: TaskName): boolean {
    return this.isDone(id, name) || this.task(id, name).status === "declined";
  }

  isSaved(id: number): boolean {
    return this.isDone(id, "save");
  }

  /** Whether its commit is made, by the built-in step or by a custom command. */
  isCommitted(id: number): boolean {
    return this.isDone(id, "commit") || this.isDone(id, "custom-git");
  }

  /** The same for its push. */
  isPushed(id: number): boolean {
    return this.isDone(id, "push") || this.isDone(id, "custom-git");
  }

  /** Whether its version has reached the registry, or may have. */
  mayBePublished(id: number): boolean {
    return this.isDone(id, "upload") || this.task(id, "upload").status === "started";
  }

  /** Whether the registry has shown its version, or nobody is to wait for that. */
  isPublished(id: number): boolean {
    if (this.isDone(id, "bot-release")) return true;
    const outcome = this.task(id, "upload").output?.upload;
    return this.isDone(id, "upload") && (outcome === "visible" || outcome === "trusted" || this.isDone(id, "confirm"));
  }

  /** Its commit, once that is on the remote to be merged. From then on it does not change. */
  requestOf(id: number): TaskOutput["request"] {
    return this.task(id, "request").output?.request;
  }

  /** The commit that its pull request has become. */
  mergedCommitOf(id: number): string | undefined {
    return this.task(id, "merge").output?.merged ?? undefined;
  }

  /** What its save and its install wrote, relative to the root. */
  filesOf(id: number): string[] {
    return [...(this.files.get(id) ?? [])];
  }

  /** The workspaces, and the packages outside one, whose source has been seen. */
  get scopes(): string[] {
    return [...this.sources.keys()];
  }

  sourceOf(scope: string): SourceState | undefined {
    return this.sources.get(scope);
  }

  /** The position of the last record of an edit there, to compare with that of a task. */
  lastEditOf(scope: string): number {
    return this.edits.get(scope) ?? 0;
  }

  private advance(id: number, { task, status, output, ranOn, code }: TaskEntry): void {
    const before = this.task(id, task);
    this.hasRequests ||= task === "request";
    const wasStarted = before.wasStarted || status === "started";
    const wasRepeated = before.wasRepeated || (before.wasStarted && status === "started");
    const order = this.recordCount;
    this.set(id, task, { status, output: output ?? before.output, ranOn, code, wasStarted, wasRepeated, order });
  }

  private reset(id: number, names: readonly TaskName[], approved: boolean): void {
    for (const name of names.filter((one) => this.isDone(id, one)))
      this.set(id, name, { ...this.task(id, name), status: approved ? "approved" : undefined });
  }

  private set(id: number, name: TaskName, state: TaskState): void {
    this.tasks.set(id, (this.tasks.get(id) ?? new Map<TaskName, TaskState>()).set(name, state));
  }

  private touch(touch: Touch): void {
    const history = this.touches.get(touch.file) ?? [];
    // A record that gives a command's result takes the place of the one that announced it.
    const last = history.at(-1);
    if (last && last.after === undefined && last.before === touch.before) history.pop();
    history.push(touch);
    this.touches.set(touch.file, history);
    if (touch.byScript) return;
    for (const id of touch.ids) this.files.set(id, (this.files.get(id) ?? new Set<string>()).add(touch.file));
  }
}

/** The state of a source after one more record about it. */
export function withSource(before: SourceState | undefined, entry: SourceEntry): SourceState {
  const { digest, cause, affectsInstall } = entry;
  const kept = cause === "step" || cause === "hook-again" ? before : undefined;
  const next = hashOf(`${before?.packRevision} ${digest}`);
  return {
    digest,
    revision: kept?.revision ?? next,
    installRevision: before && (kept || !affectsInstall) ? before.installRevision : next,
    packRevision: before && cause === "step" ? before.packRevision : next,
    cause: kept?.cause ?? cause,
    left: new Map([...(before?.left ?? []), ...entry.left.map(({ path, hash }) => [path, hash] as const)]),
    shared: new Set([...(before?.shared ?? []), ...entry.shared]),
  };
}

function byId(updates: readonly Update[]): Map<number, Update> {
  return new Map(updates.map((update) => [update.id, update]));
}
