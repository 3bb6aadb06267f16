// Whatever a script reverts or overwrites is put back, or kept in a copy that the output names.
import { posix } from "node:path";
import type { FileHistory } from "../journal/file-history";
import type { Writes } from "../journal/records";
import { isLockfile } from "../packages/manager";
import { printable } from "../text/printable";
import { some } from "../text/words";
import { isSameContent } from "./entries";
import { headFor } from "./snapshot";
import type { Watch, WatchedChange, WatchResult } from "./watch";

/** What is known of a file that a task has changed. */
export interface Loss extends Pick<WatchedChange, "was" | "discarded"> {
  /**
   * Who wrote what the file held before: the user, the same task, the install or the version scripts, another task's
   * script, or Propagate itself.
   */
  readonly author: "user" | "same task" | "preparation" | "script" | "run";
  /** Whether the file is that of another package of the plan, to which another part of the run may be writing. */
  readonly isForeign: boolean;
}

/** What to do about the content that a file had before a task. */
export function remedyForLoss(
  writes: Writes,
  { was, discarded, author, isForeign }: Loss,
): "put back" | "copy" | undefined {
  if (was === "committed" || was === "absent") return undefined;
  if (isForeign) return discarded && "copy";
  // Before the commit, a build or a formatter may rightly remove a file, or make it as it was.
  const followsCommit = writes === "after-commit" || writes === "leftovers";
  if (discarded && followsCommit && (author === "user" || author === "run")) return "put back";
  if (author === "user" || author === "preparation") return "copy";
  // An edit that was made during a build cannot be told from its output, and only a build is meant to replace that.
  const isBuild = writes === "source" || writes === "workspace";
  return author === "script" && !isBuild ? "copy" : undefined;
}

export interface Protection {
  readonly watch: Watch;
  readonly history: FileHistory;
  readonly task: string;
  /** The updates that the task is for, and all those of the run. */
  readonly ids: readonly number[];
  readonly planned: readonly { readonly pkg: { readonly directory: string } }[];
  readonly writes: Writes;
  /** What the notices call the package and the task, as in `its build step`. */
  readonly title: string;
  readonly step: string;
  readonly notice: (message: string) => void;
}

/** Gives the files that it has put back. Outside a repository nothing tells the user's files from a build's. */
export async function protectWork(protection: Protection, { changes, staged }: WatchResult): Promise<string[]> {
  const { watch, writes, title, step, planned } = protection;
  if (!watch.before.inGit) return [];
  const own = `${watch.before.place.layout.directory}/`;
  const isPlanned = (file: string): boolean =>
    planned.some(({ pkg }) => `${pkg.directory}/` !== own && file.startsWith(`${pkg.directory}/`)) ||
    file.includes("/../");
  const [discarded, copied]: [WatchedChange[], WatchedChange[]] = [[], []];
  for (const change of changes.filter(({ was }) => was === "modified" || was === "untracked")) {
    const isForeign = watch.before.place.isForeign(change.path) && isPlanned(change.file);
    const author = isForeign ? "user" : await authorOf(protection, change);
    const remedy = remedyForLoss(writes, { ...change, author, isForeign });
    if (remedy) (remedy === "copy" ? copied : discarded).push(change);
  }

  const putBack = await watch.putBack(discarded, (names) => `${title}: ${names} was reverted during ${step}.`);
  const restored = new Set(putBack.map(({ path }) => path));
  await watch.snapshots.unstage(staged.filter(({ path }) => restored.has(path)));
  if (restored.size > 0)
    protection.notice(
      `${title}: uncommitted work was discarded during ${step}, and is put back: ${some([...restored].map(printable))}.`,
    );
  watch.snapshots.copyEarlier(
    [...copied, ...discarded.filter(({ path }) => !restored.has(path))],
    (names) => `${title}: ${names} changed during ${step}, so what was uncommitted before is kept.`,
  );
  return putBack.map(({ file }) => file);
}

async function authorOf({ watch, history, task, ids }: Protection, change: WatchedChange): Promise<Loss["author"]> {
  const { file, path, before } = change;
  const writes = history.writesTo(file);
  // The last write may be one that `abort` leaves alone, or one that this very task has recorded.
  const wrote = [history.lastWriteTo(file), ...writes.toReversed()].find(
    (write) => write && isSameContent(write.after, before),
  );
  if (!wrote) return "user";
  if (wrote.byScript && wrote.task === task && wrote.ids.some((id) => ids.includes(id))) return "same task";
  if (wrote.byScript)
    return task === "build" && ["install", "version"].includes(wrote.task ?? "") ? "preparation" : "script";
  // A save keeps what the user had changed in a manifest or a changelog. An install has made its copy already.
  const first = writes[0];
  if (!first || first.before === null || isLockfile(posix.basename(file))) return "run";
  const isUntouched = writes.every((write, at) => at === 0 || isSameContent(writes[at - 1]?.after, write.before));
  return isUntouched && (await watch.snapshots.isCommitted(file, first.before, headFor(watch.before, path)))
    ? "run"
    : "user";
}
