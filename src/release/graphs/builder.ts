import type { Phase } from "../../engine/events";
import type { Task } from "../../engine/workflow";
import type { TaskName } from "../../journal/records";
import type { Batch } from "../../plan/batches";
import type { Update } from "../../plan/update";

/** What a graph needs to know of an update's package. */
export interface Shape {
  /** The directory of its workspace, else its own. */
  readonly scope: string;
  /** The root of its repository. */
  readonly repository: string | undefined;
  readonly installCommand: string | undefined;
  /** Yarn 1 spoils its cache when two installs fill it at once. */
  readonly installsAlone: boolean;
  /** False where only a build at its workspace's root could build it. */
  readonly hasOwnBuild: boolean;
  /** The directories of the run's packages whose files its build may read, through a link on disk. */
  readonly linksTo: readonly string[];
  readonly hasVersionScripts: boolean;
  readonly hasPostversion: boolean;
  readonly hasBuiltInGit: boolean;
  readonly goesByRequest: boolean;
  readonly hasForgeRelease: boolean;
  readonly hasBuiltInPoll: boolean;
}

export interface GraphInput {
  readonly updates: readonly Update[];
  readonly batches: readonly Batch[];
  readonly shapeOf: (id: number) => Shape;
}

type Extras = Partial<Pick<Task, "needs" | "lock" | "endsBatch">>;

/** Collects the tasks of a graph. */
export class GraphBuilder {
  readonly tasks: Task<TaskName>[] = [];
  private readonly positions = new Map<string, number>();
  private readonly releases: ReadonlyMap<string, number>;

  constructor(readonly input: GraphInput) {
    const releases = input.updates.filter(({ followUp }) => !followUp);
    this.releases = new Map(releases.map(({ pkg, id }) => [pkg.directory, id]));
  }

  /** Begins a row of one batch's tasks, each of which needs the one before it. */
  lane(batch: number, phase: Phase | undefined, needs: readonly number[]): Lane {
    return new Lane(this, batch, phase, needs);
  }

  add(task: Task<TaskName>): number {
    for (const id of task.ids) this.positions.set(`${task.name} ${id}`, this.tasks.length);
    return this.tasks.push(task) - 1;
  }

  /** The latest task of that name for each of these updates that has one. */
  find(name: TaskName, ids: readonly number[]): number[] {
    return [...new Set(ids.flatMap((id) => this.positions.get(`${name} ${id}`) ?? []))];
  }

  /** The same for the updates that release these directories. */
  findByDirectory(name: TaskName, directories: readonly string[]): number[] {
    return this.find(
      name,
      directories.flatMap((directory) => this.releases.get(directory) ?? []),
    );
  }

  /** The same for the batches that one waits for. */
  findBefore(name: TaskName, batch: number): number[] {
    const { batches } = this.input;
    return this.find(name, batches[batch]?.after.flatMap((earlier) => batches[earlier]?.ids.slice(0, 1) ?? []) ?? []);
  }
}

export class Lane {
  readonly ids: readonly number[];
  private last: readonly number[];

  constructor(
    readonly graph: GraphBuilder,
    private readonly batch: number,
    private readonly phase: Phase | undefined,
    needs: readonly number[],
  ) {
    this.ids = graph.input.batches[batch]?.ids ?? [];
    this.last = needs;
  }

  get updates(): Update[] {
    return this.ids.flatMap((id) => this.graph.input.updates[id] ?? []);
  }

  /** The tasks that the next one would need. */
  get end(): readonly number[] {
    return this.last;
  }

  add(name: TaskName, ids: readonly number[] = this.ids, extras: Extras = {}): void {
    this.last = [
      this.graph.add({ ...this.base(name, ids), ...extras, needs: [...this.last, ...(extras.needs ?? [])] }),
    ];
  }

  addEach(name: TaskName, ids: readonly number[] = this.ids): void {
    for (const id of ids) this.add(name, [id]);
  }

  /** Adds a task that the rest of the row does not wait for. */
  addBackground(name: TaskName, ids: readonly number[]): void {
    this.graph.add({ ...this.base(name, ids), needs: this.last, background: true });
  }

  /** The updates that have the same value, in their order. */
  groupedBy(keyOf: (shape: Shape) => unknown, ids: readonly number[] = this.ids): number[][] {
    const { shapeOf } = this.graph.input;
    const values = new Set(ids.map((id) => keyOf(shapeOf(id))));
    return [...values].map((value) => ids.filter((id) => keyOf(shapeOf(id)) === value));
  }

  /** Git commands in one repository take turns. */
  repositoryLock([first = 0]: readonly number[], span: NonNullable<Task["lock"]>["span"] = "task"): Extras {
    const { repository } = this.graph.input.shapeOf(first);
    return { lock: repository === undefined ? undefined : { key: repository, span } };
  }

  private base(name: TaskName, ids: readonly number[]): Omit<Task<TaskName>, "needs"> {
    const { batch, phase } = this;
    return { name, ids, batch, phase, priority: this.graph.input.batches[batch]?.priority ?? 0 };
  }
}
