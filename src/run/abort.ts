import { rmSync } from "node:fs";
import { writeFile } from "../files/write";
import { assertConfigured, type Root } from "../packages/project";
import type { Update } from "../plan/update";
import type { Host } from "../tools/process";
import { repositoryOf } from "../tools/repositories";
import { inRoot, manifestOf } from "./edits";
import type { Outcome } from "./events";
import { hashOfFile, readBackup } from "./journal/backups";
import { forgetRun, type StatePaths, statePaths } from "./journal/directory";
import { readProgress } from "./journal/journal";
import { withLock } from "./journal/lock";
import type { Progress, Touch } from "./journal/progress";
import { noRun } from "./run";
import { outcomeOf } from "./summary";

export interface AbortReport {
  /** Files that are again as they were before the run. */
  readonly restored: readonly string[];
  /** Files that were edited after the run wrote them, and are left alone. */
  readonly edited: readonly string[];
  /** Updates that went too far to be undone. `unconfirmed` is a publish that may have reached the registry. */
  readonly kept: readonly (Outcome & { readonly reason: "published" | "unconfirmed" | "committed" })[];
}

/** Undoes what was only saved or installed, and forgets the run. Git is only read. */
export async function abortRun(found: Root, host: Host): Promise<AbortReport> {
  assertConfigured(found);
  const paths = statePaths(found.root);
  const pathOf = inRoot(found.root);
  return withLock(paths, async () => {
    const progress = readProgress(paths);
    if (!progress) throw noRun("abort");

    const kept = new Map<number, AbortReport["kept"][number]>();
    for (const update of progress.header.updates) {
      const reason = await reasonToKeep(progress, update, pathOf, host);
      if (reason) kept.set(update.id, { ...outcomeOf(progress.latest(update)), reason });
    }
    const [restored, edited]: [string[], string[]] = [[], []];
    for (const [file, touches] of progress.touches) {
      const undoable = touches.slice(touches.findLastIndex(({ ids }) => ids.some((id) => kept.has(id))) + 1);
      const outcome = undo(paths, pathOf(file), undoable);
      if (outcome) (outcome === "restored" ? restored : edited).push(file);
    }
    forgetRun(paths);
    return { restored, edited, kept: [...kept.values()] };
  });
}

async function reasonToKeep(
  progress: Progress,
  update: Update,
  pathOf: (file: string) => string,
  host: Host,
): Promise<AbortReport["kept"][number]["reason"] | undefined> {
  const { id } = update;
  if (progress.stateOf(id, "publish") === "done") return "published";
  if (progress.mayBePublished(id)) return "unconfirmed";
  if (progress.stateOf(id, "git") === "done")
    return (await isStillUncommitted(progress, update, pathOf, host)) ? undefined : "committed";

  // A git step can fail after its commit, and the user can commit by hand.
  for (const file of progress.filesOf(id)) {
    const path = pathOf(file);
    const saved = progress.touches.get(file)?.find(({ ids }) => ids.includes(id));
    const wasChanged = saved?.after !== undefined && saved.after !== saved.before && hashOfFile(path) !== saved.before;
    const repository = wasChanged ? repositoryOf(path, host) : undefined;
    if (await repository?.isCommitted(repository.pathOf(path))) return "committed";
  }
  return undefined;
}

/** A custom git command need not commit at all. */
async function isStillUncommitted(
  progress: Progress,
  update: Update,
  pathOf: (file: string) => string,
  host: Host,
): Promise<boolean> {
  const path = pathOf(manifestOf(update));
  const last = progress.touches.get(manifestOf(update))?.findLast(({ ids }) => ids.includes(update.id));
  const repository = last?.after === hashOfFile(path) ? repositoryOf(path, host) : undefined;
  return repository !== undefined && !(await repository.isCommitted(repository.pathOf(path)));
}

/** A file is put back only if every change to it since then was the run's own. */
function undo(paths: StatePaths, path: string, touches: readonly Touch[]): "restored" | "edited" | undefined {
  const changes = touches.filter(({ before, after }) => before !== after);
  const present = hashOfFile(path);
  const original = changes[0]?.before;
  if (original === undefined || present === original) return undefined;

  const reached = changes.reduceRight((hash, { before, after }) => (hash === after ? before : hash), present);
  if (reached !== original) return "edited";
  const content = original === null ? undefined : readBackup(paths, original);
  if (original === null) rmSync(path);
  else if (content) writeFile(path, content);
  else return "edited";
  return "restored";
}
