// Version scripts may append to a file, so an attempt that did not finish is taken back before the next.
import { existsSync, readFileSync, statSync } from "node:fs";
import { readBackup } from "../../journal/backups";
import type { Entry } from "../../journal/records";
import { plainVersion } from "../../plan/version";
import { keepCopy, putBack } from "../put-back";
import type { UndoContext } from "../undo";
import { changesSince, forgetSnapshot, readSnapshot, type ScriptChange, type Snapshot, unstage } from "./snapshot";

/** Makes the files and the index as they were, and keeps a copy of each file that it replaces. Gives those files. */
export async function takeBack(
  context: UndoContext,
  snapshot: Snapshot,
  isTheirs: (change: ScriptChange) => boolean = () => true,
): Promise<string[]> {
  const { changes, staged } = await changesSince(context, snapshot);
  const theirs = changes.filter(isTheirs);
  await unstage(
    context,
    snapshot,
    without(
      staged,
      changes.filter((change) => !isTheirs(change)),
    ),
  );
  for (const change of theirs) restore(context, change);
  return theirs.map(({ file }) => file);
}

/**
 * After a kill, the user may have edited files too. `tryScripts` runs the scripts once more to show which files are
 * theirs, and only those are taken back.
 */
export async function takeBackKilled(
  context: UndoContext,
  snapshot: Snapshot,
  present: Snapshot,
  tryScripts: () => Promise<void>,
): Promise<void> {
  const { changes } = await changesSince(context, snapshot);
  if (changes.length === 0) return;
  // A script that consumes files, such as news fragments, shows what it writes only if it finds them.
  const deleted = changes.filter(({ after }) => after === null);
  await unstage(
    context,
    snapshot,
    deleted.map(({ path }) => path),
  );
  for (const change of deleted) restore(context, change);
  const stampOf = (file: string): number | undefined =>
    statSync(context.pathOf(file), { throwIfNoEntry: false })?.mtimeMs;
  const stamps = new Map(changes.map(({ file }) => [file, stampOf(file)]));
  await tryScripts();
  const rewritten = new Set([...stamps.keys()].filter((file) => stamps.get(file) !== stampOf(file)));
  await takeBack(context, present);
  await takeBack(context, snapshot, ({ file }) => rewritten.has(file));
}

/**
 * For updates that are being undone: unstages what their scripts staged. Gives the records that an attempt which was
 * killed could not write, of the files that are surely its own. Any other may be the user's, and stays as it is.
 */
export async function unstageScripts(context: UndoContext, ids: readonly number[]): Promise<Entry[]> {
  const { state } = context;
  const records: Entry[] = [];
  const latestFirst = ids.toSorted((a, b) => state.orderOf(b, "version") - state.orderOf(a, "version"));
  for (const id of latestFirst) {
    const snapshot = readSnapshot(context, id);
    if (!snapshot || !existsSync(snapshot.root)) continue;
    if (state.isDone(id, "version")) await unstage(context, snapshot, state.task(id, "version").output?.staged ?? []);
    else {
      const { changes, staged } = await changesSince(context, snapshot);
      const version = plainVersion(state.updates.find((update) => update.id === id)?.version ?? "");
      const unsaved = changes.filter(({ file }) => !state.filesOf(id).includes(file));
      const theirs = unsaved.filter((change) => isSurelyByScript(context, snapshot, change, version));
      records.push(recordOf([id], theirs));
      await unstage(
        context,
        snapshot,
        without(
          staged,
          unsaved.filter((change) => !theirs.includes(change)),
        ),
      );
    }
    forgetSnapshot(context, id);
  }
  return records;
}

export function recordOf(ids: readonly number[], changes: readonly ScriptChange[]): Entry {
  return { type: "files", ids, files: changes.map(({ path: _, ...change }) => change), byScript: true };
}

function isSurelyByScript(
  { paths, pathOf }: UndoContext,
  { named, uncommitted }: Snapshot,
  { path, file, before, after }: ScriptChange,
  version: string,
): boolean {
  if (named?.includes(path)) return true;
  // Whoever deleted it, git cannot bring back what was never committed.
  if (after === null) return uncommitted.some(([other]) => other === path);
  const mentions = (content: Buffer | undefined): number => String(content ?? "").split(version).length;
  return mentions(readFileSync(pathOf(file))) > mentions(before === null ? undefined : readBackup(paths, before));
}

function restore(context: UndoContext, { file, before }: ScriptChange): void {
  const content = before === null ? null : readBackup(context.paths, before);
  keepCopy(context, file);
  if (content !== undefined) putBack(context.pathOf(file), content);
}

function without(paths: readonly string[], changes: readonly ScriptChange[]): string[] {
  const changed = new Set(changes.map(({ path }) => path));
  return paths.filter((path) => !changed.has(path));
}
