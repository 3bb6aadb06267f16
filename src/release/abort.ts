import { resolve } from "node:path";
import { giveUpRequests } from "../delivery/abort";
import type { AbortReport, SessionOptions } from "../engine/events";
import { Session } from "../engine/session";
import { expected } from "../errors";
import { forgetRun, statePaths } from "../journal/directory";
import { Journal } from "../journal/journal";
import { withLock } from "../journal/lock";
import { assertConfigured, type Root } from "../packages/project";
import { recoverFromKill } from "../recovery/killed";
import { rejectStages } from "../recovery/reject";
import { takeBackCommits } from "../recovery/take-back";
import { forgetServed, reasonToKeep, type Undoing, undoWrites, unstageFor } from "../recovery/undo";
import { upgradeSnapshots } from "../recovery/upgrade";
import type { NamedCopies } from "../snapshots/copies";
import { Snapshots } from "../snapshots/snapshots";
import { TASKS } from "../tasks/table";
import { type Progress, progressOf } from "../updates/progress";
import { noRun } from "./run";
import { outcomeOf } from "./summary";

/** Undoes what was neither committed nor published, and forgets the run. It works without a scan. */
export async function abortRun(found: Root, options: SessionOptions): Promise<AbortReport> {
  assertConfigured(found);
  const { root } = found;
  const paths = statePaths(root);
  const session = new Session(options, 1, false);
  const { host } = session;
  try {
    return await withLock(paths, async () => {
      const journal = Journal.reopen(paths, TASKS);
      if (!journal) throw noRun("abort");
      const requests = await giveUpRequests(progressOf(journal.state), { root, host }, options);
      const rejected = (await rejectStages(session, journal, root)).map(outcomeOf);

      const copies: NamedCopies[] = [];
      const pathOf = (file: string): string => resolve(root, file);
      const snapshots = new Snapshots({ paths, pathOf, env: host.env, onCopies: (made) => copies.push(made) });
      upgradeSnapshots(journal, snapshots, pathOf);
      const report = await undoRun(journal, { history: journal.state.files, snapshots, host });
      forgetRun(paths);
      return {
        ...report,
        ...(rejected.length > 0 && { rejected }),
        ...(requests.length > 0 && { requests }),
        ...(copies.length > 0 && { copies }),
      };
    });
  } catch (error) {
    throw expected(error);
  } finally {
    session.close();
  }
}

async function undoRun(journal: Journal, undoing: Undoing): Promise<AbortReport> {
  const { strategy } = journal.state.header;
  const updates = progressOf(journal.state);
  const killed = await recoverFromKill(journal, undoing.snapshots, "abort", () => {});
  const takenBack = await takeBackCommits(journal, undoing);

  const kept: AbortReport["kept"][number][] = [];
  const open: Progress[] = [];
  for (const update of updates) {
    const reason = await reasonToKeep(undoing, update);
    if (reason) kept.push({ ...outcomeOf(update), reason, ...(!update.first.publish && { publish: false }) });
    else open.push(update);
  }
  const isBuiltFirst = strategy !== "stepwise";
  const needsInstall = isBuiltFirst ? await forgetServed(undoing, updates, updates) : [];
  await unstageFor(undoing, open);
  const files = await undoWrites(undoing, open, isBuiltFirst);

  const restored = new Set([...files.restored, ...killed.restored]);
  const unclaimed = killed.unclaimed.filter((file) => !restored.has(file) && !files.edited.includes(file));
  return {
    restored: [...restored],
    edited: files.edited,
    kept,
    ...(unclaimed.length > 0 && { unclaimed }),
    ...(takenBack.length > 0 && { takenBack }),
    ...(needsInstall.length > 0 && { needsInstall }),
  };
}
