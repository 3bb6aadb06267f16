// The scripts after an upload find the files as the packing scripts left them.
import { existsSync, lstatSync, readFileSync, readlinkSync } from "node:fs";
import { join, posix } from "node:path";
import { hashOfFile } from "../../journal/backups";
import type { SourceChange } from "../../journal/records";
import { parsed, valuesOf } from "../../managers/values";
import { hasScript, MANIFEST_FILE } from "../../packages/manifest";
import { keepCopy, putBack } from "../put-back";
import { contentOf, hashIn, writeEntry } from "../source/checkpoint";
import type { UndoContext } from "../undo";
import { AFTER_UPLOAD } from "./scripts";

/** Safe to repeat. What the scripts do not restore stays, as after the manager's own publish, but for a manifest. */
export async function withSetAside(context: UndoContext, id: number, runScripts: () => Promise<void>): Promise<void> {
  const changes = setAsideFor(context, id);
  // A script that restores a file from its own copy would undo whatever has been written there since.
  const edited = changes
    .filter(({ path, before, after }) => !holds(path, before) && !holds(path, after) && existsSync(path))
    .map((change) => ({ ...change, content: readFileSync(change.path) }));
  for (const { file } of edited) keepCopy(context, file);
  for (const change of changes)
    if (holds(change.path, change.before) && !dropsScripts(context, change))
      writeEntry(context, change.path, change.after);
  try {
    await runScripts();
    takeOut(context, changes.filter(isManifest));
  } catch (error) {
    takeOut(context, changes);
    throw error;
  } finally {
    for (const { path, before, content } of edited) if (holds(path, before)) putBack(path, content);
  }
}

/** For `abort`, when the run was killed during those scripts. Gives the files, relative to the root. */
export function takeOutSetAside(context: UndoContext, id: number): string[] {
  const wasKilled = context.state.task(id, "postpublish").status === "started";
  return wasKilled ? takeOut(context, setAsideFor(context, id)) : [];
}

/** `path` is on disk, and `file` relative to the root. */
interface Located extends SourceChange {
  readonly file: string;
}

function setAsideFor({ state, pathOf }: UndoContext, id: number): Located[] {
  const { scope = ".", changes = [] } = state.task(id, "pack").output?.setAside ?? {};
  return changes.map((change) => ({
    ...change,
    file: `${scope}/${change.path}`,
    path: join(pathOf(scope), change.path),
  }));
}

function takeOut(context: UndoContext, changes: readonly Located[]): string[] {
  const applied = changes.filter(({ path, after }) => holds(path, after));
  for (const { path, before } of applied) writeEntry(context, path, before);
  return applied.map(({ file }) => file);
}

/** The manager could not run a script that is stripped from the manifest. */
function dropsScripts(context: UndoContext, change: Located): boolean {
  const has = (entry: string | null, name: string): boolean =>
    hasScript(valuesOf(parsed(String(contentOf(context, entry) ?? ""))), name);
  return isManifest(change) && AFTER_UPLOAD.some((name) => has(change.before, name) && !has(change.after, name));
}

function isManifest({ file }: Located): boolean {
  return posix.basename(file) === MANIFEST_FILE;
}

function holds(path: string, entry: string | null): boolean {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return entry === null;
  return stats.isSymbolicLink()
    ? entry === `link ${readlinkSync(path)}`
    : stats.isFile() && hashIn(entry) === hashOfFile(path);
}
