interface Holding {
  owner: number;
  readonly waiting: { readonly owner: number; readonly admit: () => void }[];
}

/** Keys that one owner has at a time, for as many tasks as it likes. */
export class Locks {
  private readonly held = new Map<string, Holding>();

  async acquire(key: string, owner: number): Promise<void> {
    const holding = this.held.get(key);
    if (!holding) this.held.set(key, { owner, waiting: [] });
    else if (holding.owner !== owner) await new Promise<void>((admit) => holding.waiting.push({ owner, admit }));
  }

  holderOf(key: string): number | undefined {
    return this.held.get(key)?.owner;
  }

  /** Does nothing for an owner that does not have the key. */
  release(key: string, owner: number): void {
    const holding = this.held.get(key);
    if (holding?.owner !== owner) return;
    const next = holding.waiting.shift();
    if (!next) this.held.delete(key);
    else {
      holding.owner = next.owner;
      next.admit();
    }
  }

  /** For a run that has stopped: wakes everyone who waits, so that they see it. */
  releaseAll(): void {
    for (const { waiting } of this.held.values()) for (const { admit } of waiting) admit();
    this.held.clear();
  }
}
