import type { Journal } from "../journal/journal";
import type { Phase } from "./events";
import { Locks } from "./locks";
import { Performer, type TaskFailure } from "./perform";
import type { Session } from "./session";
import type { Task, Workflow } from "./workflow";

/**
 * Runs a graph of tasks: in their order while there are questions, and from then on each as soon as those that it
 * needs have ended. Returns when all that was started has ended; `session.stopped` then says whether all went well.
 */
export function runWorkflow<Name extends string>(
  session: Session,
  journal: Journal,
  workflow: Workflow<Name>,
): Promise<readonly TaskFailure[]> {
  return new Engine(session, journal, workflow).run();
}

class Engine {
  private readonly session: Session;
  private readonly workflow: Workflow;
  private readonly performer: Performer;
  private readonly locks = new Locks();
  /** By task: those that wait for it. */
  private readonly followers: number[][];
  /** Tasks that had ended, and are gone through again. The later tasks of their batch wait for them. */
  private readonly reopened = new Set<number>();
  private readonly ended = new Set<number>();
  private readonly running = new Map<number, Promise<void>>();
  /** Those of them that are waiting for people, or for a lock. */
  private readonly waiting = new Set<number>();
  /** Tasks that may be ready. Any other is looked at again when one that it needs ends. */
  private readonly candidates = new Set<number>();
  private readonly progress = new Map<Phase | undefined, { done: Set<number>; total: number }>();

  constructor(session: Session, journal: Journal, workflow: Workflow) {
    this.session = session;
    this.workflow = workflow;
    this.performer = new Performer(session, journal, workflow, this.locks, {
      repeat: (matches) => this.repeat(matches),
      passOver: (task) => this.passOver(task),
    });
    this.followers = workflow.tasks.map(() => []);
    for (const [at, { needs }] of workflow.tasks.entries()) {
      for (const need of needs) this.followers[need]?.push(at);
      this.candidates.add(at);
    }
  }

  async run(): Promise<readonly TaskFailure[]> {
    this.advance(this.workflow.tasks[0]?.phase, []);
    this.session.unattended.then(() => this.dispatch());
    this.session.onStop(() => this.locks.releaseAll());
    this.dispatch();
    while (this.running.size > 0) await Promise.all(this.running.values());
    if (!this.isOver && this.ended.size < this.workflow.tasks.length)
      this.session.stop(new Error("Some tasks never became ready."));
    await this.performer.finish();
    return this.performer.failures;
  }

  private get isOver(): boolean {
    return Boolean(this.session.stopped || this.workflow.isOutdated?.());
  }

  private dispatch(): void {
    if (this.isOver) return;
    const turn = this.session.isAsking ? this.nextInOrder() : undefined;
    for (const at of this.candidates) {
      const task = this.workflow.tasks[at];
      if (!task || this.ended.has(at) || this.running.has(at) || !this.haveEnded(task.needs))
        this.candidates.delete(at);
      else if (turn === undefined || turn === at || task.background) {
        const isReady = this.reopenedBefore(at).length === 0 && this.haveEnded(this.workflow.alsoNeeds?.(task) ?? []);
        if (isReady) this.running.set(at, this.start(at, task));
      }
    }
  }

  /** While there are questions, one task runs at a time: the first that has not ended, and is not held up by a wait. */
  private nextInOrder(): number {
    const { tasks } = this.workflow;
    const busy = [...this.running.keys()].find((at) => !tasks[at]?.background && !this.waiting.has(at));
    if (busy !== undefined) return busy;
    const heldUp = new Set<number>();
    return tasks.findIndex(({ background, needs }, at) => {
      if (this.ended.has(at)) return false;
      if (this.waiting.has(at) || [...needs, ...this.reopenedBefore(at)].some((need) => heldUp.has(need)))
        heldUp.add(at);
      return !background && !heldUp.has(at);
    });
  }

  private haveEnded(positions: readonly number[]): boolean {
    return positions.every((at) => this.ended.has(at));
  }

  private async start(at: number, task: Task): Promise<void> {
    // The caller registers this promise before any of the task runs.
    await undefined;
    try {
      if ((await this.performer.perform(task)) === "again") this.candidates.add(at);
      else this.end(at, task);
    } catch (error) {
      this.session.stop(error);
    }
    this.running.delete(at);
    this.waiting.delete(at);
    this.dispatch();
    const goesOn = (other: Task | undefined): boolean => other?.batch === task.batch && !other.background;
    if (![...this.running.keys()].some((other) => goesOn(this.workflow.tasks[other])))
      this.performer.freeSlotOf(task.batch);
  }

  private end(at: number, task: Task): void {
    this.ended.add(at);
    this.reopened.delete(at);
    for (const follower of this.followers[at] ?? []) this.candidates.add(follower);
    if (task.lock?.span === "until") this.locks.release(task.lock.key, task.batch);
    if (!task.endsBatch) return;
    this.performer.closeSteps(task);
    this.advance(task.phase, task.ids);
  }

  private repeat(matches: (task: Task) => boolean): void {
    for (const [at, task] of this.workflow.tasks.entries()) {
      if (!matches(task) || !this.ended.delete(at)) continue;
      this.reopened.add(at);
      this.candidates.add(at);
    }
  }

  private reopenedBefore(at: number): number[] {
    const { tasks } = this.workflow;
    return [...this.reopened].filter((other) => other < at && tasks[other]?.batch === tasks[at]?.batch);
  }

  private passOver(task: Task): void {
    if (!this.session.isAsking) return;
    this.waiting.add(this.workflow.tasks.indexOf(task));
    this.dispatch();
  }

  private advance(phase: Phase | undefined, ids: readonly number[]): void {
    const total = (): number =>
      this.workflow.tasks.reduce(
        (sum, task) => sum + (task.endsBatch && task.phase === phase ? task.ids.length : 0),
        0,
      );
    const count = this.progress.get(phase) ?? { done: new Set(), total: total() };
    this.progress.set(phase, count);
    for (const id of ids) count.done.add(id);
    this.session.emit({ type: "progress", done: count.done.size, total: count.total, ...(phase && { phase }) });
  }
}
