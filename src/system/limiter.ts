interface Waiter {
  readonly priority: number;
  readonly admit: () => void;
}

/** Lets a number of tasks run at once. Of those that wait, the highest priority goes next, then the earliest. */
export class Slots {
  private free: number;
  private readonly waiting: Waiter[] = [];
  private scheduled = false;

  constructor(count: number) {
    this.free = count;
  }

  async use<T>(task: () => Promise<T>, priority = 0): Promise<T> {
    await this.take(priority);
    try {
      return await task();
    } finally {
      this.give();
    }
  }

  /** For a task that holds a slot: gives it up while `wait` runs. */
  async lend<T>(wait: () => Promise<T>, priority: number): Promise<T> {
    this.give();
    try {
      return await wait();
    } finally {
      await this.take(priority);
    }
  }

  take(priority: number): Promise<void> {
    return new Promise((admit) => {
      this.waiting.splice(this.waiting.findLastIndex((other) => other.priority >= priority) + 1, 0, {
        priority,
        admit,
      });
      this.schedule();
    });
  }

  give(): void {
    this.free++;
    this.schedule();
  }

  /** Waits a tick, so that every task that the last one made ready competes for its slot. */
  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => {
      this.scheduled = false;
      for (const { admit } of this.waiting.splice(0, this.free)) {
        this.free--;
        admit();
      }
    });
  }
}

/** Tasks with the same key run one after another. */
export class Turns {
  private readonly last = new Map<string, Promise<unknown>>();

  take<T>(key: string, task: () => Promise<T>): Promise<T> {
    const result = (this.last.get(key) ?? Promise.resolve()).then(task);
    this.last.set(
      key,
      result.catch(() => {}),
    );
    return result;
  }
}
