import { existsSync } from "node:fs";
import { join } from "node:path";
import type { StagedChange } from "../journal/records";
import type { CopyReason } from "./copies";
import type { Place } from "./place";
import { compareIndexes, type FileDifference, type Snapshot, uncommittedIn } from "./snapshot";
import type { Snapshots } from "./snapshots";

/** What a command has done to a file, or what somebody else did while it ran. */
export interface WatchedChange extends FileDifference {
  /** An uncommitted change is gone: the file is as git has it again, or was never committed and is removed. */
  readonly discarded: "reverted" | "removed" | undefined;
  /** Whether a commit has changed the file too. That is somebody's work, and is never taken back. */
  readonly isCommitted: boolean;
  /** A new file that may be an ignored one, uncovered or under another name. It is never removed. */
  readonly mayBeIgnored: boolean;
}

export interface WatchResult {
  readonly snapshot: Snapshot;
  readonly changes: readonly WatchedChange[];
  readonly staged: readonly (StagedChange & { readonly path: string })[];
}

/** Compares a workspace with how it was before a task. */
export class Watch {
  constructor(
    readonly snapshots: Snapshots,
    public before: Snapshot,
  ) {}

  /** With `member`, the other members are taken to be as they were. */
  async look(member?: string): Promise<WatchResult> {
    const { snapshots, before } = this;
    const snapshot = await snapshots.take(before.place, before, member);
    const differences = await snapshots.diff(before, snapshot);
    const committed = differences.length > 0 ? await snapshots.committedBetween(before, snapshot) : undefined;

    const ignored = [...before.parts.values()].flatMap((part) => part.ignored);
    const hasNew = differences.some(({ was, is }) => was === "absent" && is === "untracked");
    const hasLostIgnored = hasNew && !ignored.every((path) => existsSync(join(before.place.path, path)));
    const wasIgnored = (path: string): boolean =>
      ignored.some((one) => one === path || (one.endsWith("/") && path.startsWith(one)));

    const changes = differences.map((difference) => {
      const { path, was, is } = difference;
      const isCommitted = committed?.has(path) ?? false;
      return {
        ...difference,
        isCommitted,
        discarded: isCommitted || !before.inGit ? undefined : discardedIn(before, snapshot, path, difference),
        mayBeIgnored: was === "absent" && is === "untracked" && (hasLostIgnored || wasIgnored(path)),
      };
    });
    return { snapshot, changes, staged: compareIndexes(before, snapshot) };
  }

  /** The changes that can be taken back. */
  async changes(): Promise<WatchedChange[]> {
    return (await this.look()).changes.filter((change) => canBeUndone(this.before.place, change));
  }

  /** Gives those of the changes that it could take back. What they replace gets a copy, unless git has it. */
  putBack(changes: readonly WatchedChange[], why: CopyReason): Promise<WatchedChange[]> {
    const reversals = changes.map((change) => ({ ...change, needsCopy: change.is !== "committed" }));
    return this.snapshots.restore(reversals, why);
  }

  /** From now on, the files are compared with how they are now. */
  async restart(): Promise<void> {
    this.before = await this.snapshots.take(this.before.place, this.before);
  }
}

export function canBeUndone(place: Place, { path, isCommitted, mayBeIgnored }: WatchedChange): boolean {
  return !isCommitted && !mayBeIgnored && !place.isForeign(path);
}

function discardedIn(
  before: Snapshot,
  after: Snapshot,
  path: string,
  { was, is }: FileDifference,
): WatchedChange["discarded"] {
  const [earlier, now] = [uncommittedIn(before, path), uncommittedIn(after, path)];
  if (!earlier) return undefined;
  if (is === "absent") return was === "untracked" || (earlier.staged !== null && !now) ? "removed" : undefined;
  // "git checkout" gives a file the content that is staged.
  return is === "committed" || (now?.isStagedWhole && now.staged === earlier.staged) ? "reverted" : undefined;
}
