// A task that was killed has left a snapshot from before it. What differs now is that task's doing, or the user's since.
import { existsSync } from "node:fs";
import type { PropagateError } from "../errors";
import type { Journal } from "../journal/journal";
import type { StagedChange } from "../journal/records";
import { isInSource, unclaimedAmong } from "../review/step-records";
import { isSameContent } from "../snapshots/entries";
import { ELSEWHERE } from "../snapshots/place";
import { protectWork } from "../snapshots/protection";
import type { Snapshots } from "../snapshots/snapshots";
import { canBeUndone, Watch, type WatchedChange, type WatchResult } from "../snapshots/watch";
import { TASKS } from "../tasks/table";
import type { Kill, Recovered } from "../tasks/task";
import { idsOf, type Progress, progressOf } from "../updates/progress";

export interface KillReport extends Pick<Recovered, "restored" | "stop"> {
  /** The changed files that are left as they are, relative to the root. */
  readonly unclaimed: readonly string[];
}

/** Puts back what must not stay, and keeps a copy of the uncommitted work that is gone. */
export async function recoverFromKill(
  journal: Journal,
  snapshots: Snapshots,
  command: Kill["command"],
  notice: (message: string) => void,
): Promise<KillReport> {
  const { state } = journal;
  const updates = progressOf(state);
  const [restored, unclaimed]: [string[], string[]] = [[], []];
  let stop: PropagateError | undefined;

  for (const update of updates) {
    for (const name of update.taskNames.filter((one) => update.task(one).status === "started")) {
      const { snapshot: id, writes, order } = update.task(name);
      const before = id === undefined ? undefined : snapshots.load(id);
      const watch = before && existsSync(before.place.path) ? new Watch(snapshots, before) : undefined;
      const own = await TASKS[name].afterKill?.({ command, update, snapshots, watch });
      restored.push(...(own?.restored ?? []));
      stop ??= own?.stop;
      if (!watch || !writes) continue;

      const sharers = updates.filter((other) => other.task(name).order === order);
      const words = { title: update.title, step: `its ${TASKS[name].shownAs} step or since`, notice };
      const protection = {
        watch,
        history: state.files,
        task: name,
        ids: idsOf(sharers),
        planned: updates,
        writes,
        ...words,
      };
      let look = await watch.look();
      const removed = command === "abort" ? await bringBackRemoved(watch, look) : [];
      const putBack = [...removed, ...(await protectWork(protection, look))];
      if (putBack.length > 0) look = await watch.look();
      for (const file of putBack) restored.push(file);

      const { place } = look.snapshot;
      const source = state.sources.get(place.layout.directory);
      const isRecorded = ({ file, after }: WatchedChange): boolean => {
        const last = state.files.lastWriteTo(file);
        return last !== undefined && (last.after === undefined || isSameContent(last.after, after));
      };
      const changes = look.changes.filter((one) => isInSource(source, one) && !one.isCommitted && !isRecorded(one));
      if (look.snapshot.inGit) unclaimed.push(...changes.map(({ file }) => file));

      // The source stays as it was recorded, so that the next task finds these changes as it would an edit.
      const created = look.snapshot.inGit ? unclaimedAmong(changes, look.snapshot, state.files) : [];
      if (source && created.length > 0) {
        const fields = { cause: "step", affectsInstall: false, left: [], shared: [], unclaimed: created } as const;
        journal.add({ type: "source", scope: place.layout.directory, snapshot: source.snapshot, ...fields });
      }
      if (own?.keepsSnapshot) continue;
      const staged = writes === "commit" ? stagedForCommit(look, sharers) : [];
      journal.add({ type: "task", ids: idsOf(sharers), task: name, status: "started", snapshot: null, staged });
    }
  }
  return { restored, unclaimed, stop };
}

/** Whoever has removed a committed file, nothing is lost by bringing it back. One that is staged as removed stays so. */
async function bringBackRemoved(watch: Watch, { changes, staged }: WatchResult): Promise<string[]> {
  const stagedFiles = new Set(staged.map(({ file }) => file));
  const removed = changes.filter(
    (change) =>
      change.was === "committed" &&
      change.is === "absent" &&
      change.owner !== ELSEWHERE &&
      !stagedFiles.has(change.file) &&
      canBeUndone(watch.before.place, change),
  );
  return (await watch.putBack(removed, (names) => `Brought back ${names}.`)).map(({ file }) => file);
}

/** The commit step stages the files of its packages as they are, and those that the run has written. */
function stagedForCommit({ changes, staged }: WatchResult, updates: readonly Progress[]): StagedChange[] {
  const changed = new Set(changes.map(({ file }) => file));
  const saved = new Set(updates.flatMap(({ savedFiles }) => savedFiles));
  const isOwn = (file: string): boolean =>
    saved.has(file) || updates.some(({ pkg }) => file.startsWith(`${pkg.directory}/`));
  return staged.filter(({ file }) => !changed.has(file) && isOwn(file)).map(({ path: _, ...change }) => change);
}
