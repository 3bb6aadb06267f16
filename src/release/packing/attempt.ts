// An attempt at packing is on disk while its scripts run, so that what they did is known after a kill.
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join, posix } from "node:path";
import { PropagateError } from "../../errors";
import { hashOf } from "../../files/hash";
import { writeFile } from "../../files/write";
import { type Source, SourceReader } from "../../git/source";
import { MANIFEST_FILE } from "../../packages/manifest";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { type Checkpoint, type Difference, differencesSince, revert } from "../source/checkpoint";
import type { UndoContext } from "../undo";

export interface Attempt {
  readonly checkpoint: Checkpoint;
  /** The package's directory, within the checkpoint's. */
  readonly directory: string;
  /** Whether a later script, `postpack` included, may count on undoing an earlier one's changes. */
  readonly isUndoneLater: boolean;
  /** The files and directories that hold its build, within the checkpoint's directory. */
  readonly built: readonly string[];
}

export function isManifest({ directory }: Attempt, path: string): boolean {
  return path === posix.join(directory, MANIFEST_FILE);
}

export function isBuilt({ built }: Attempt, path: string): boolean {
  return built.some((one) => path === one || path.startsWith(`${one}/`));
}

/** Whether a change has to be taken back when the scripts have not all run. */
export function isHalfDone(attempt: Attempt, { path, discarded }: Difference): boolean {
  return isManifest(attempt, path) || (attempt.isUndoneLater && (discarded === "reverted" || !isBuilt(attempt, path)));
}

export function saveAttempt(context: UndoContext, attempt: Attempt): void {
  mkdirSync(context.paths.backups, { recursive: true, mode: 0o700 });
  writeFile(fileOf(context, attempt.checkpoint.label), JSON.stringify(attempt));
}

export function forgetAttempt(context: UndoContext, scope: string): void {
  rmSync(fileOf(context, scope), { force: true });
}

/** Takes back what a killed attempt has left. That stops the run once, as an edit of the user's may be among it. */
export async function takeBackKilledPacking(
  context: UndoContext,
  scope: string,
  read: () => Promise<Source>,
): Promise<void> {
  const attempt = readAttempt(context, scope);
  if (!attempt) return;
  const changes = await differencesSince(context, attempt.checkpoint, await read());
  const reverted = await revert(
    context,
    attempt.checkpoint,
    changes.filter((change) => isHalfDone(attempt, change)),
  );
  forgetAttempt(context, scope);
  if (reverted.length === 0) return;
  throw new PropagateError(
    "step-failed",
    `The run was killed while packing scripts ran, so these files are put back as they were before: ${some(reverted.map(({ path }) => printable(path)))}.`,
    `If you have edited any of them since, take your edit from the copy in ${context.paths.undone}.`,
  );
}

/**
 * For `abort` after a kill: brings back the uncommitted work that the scripts have discarded. Any other change may be
 * the user's, and stays. Files are named relative to the root.
 */
export async function abandonKilledPacking(
  context: UndoContext,
  scope: string,
): Promise<{ restored: string[]; edited: string[] }> {
  const attempt = readAttempt(context, scope);
  if (!attempt || !existsSync(attempt.checkpoint.path)) return { restored: [], edited: [] };
  const { checkpoint } = attempt;
  const reader = new SourceReader({ env: context.host.env });
  const now = await reader.read(checkpoint.path, checkpoint.head !== undefined, () => false);
  const changes = (await differencesSince(context, checkpoint, now)).filter(
    (change) => change.before !== null && isHalfDone(attempt, change),
  );
  const restored = await revert(
    context,
    checkpoint,
    changes.filter(({ discarded }) => discarded),
  );
  const label = ({ path }: { path: string }): string => `${scope}/${path}`;
  return { restored: restored.map(label), edited: changes.filter(({ discarded }) => !discarded).map(label) };
}

function readAttempt(context: UndoContext, scope: string): Attempt | undefined {
  return existsSync(fileOf(context, scope)) ? JSON.parse(readFileSync(fileOf(context, scope), "utf8")) : undefined;
}

function fileOf({ paths }: UndoContext, scope: string): string {
  return join(paths.backups, `before-pack-${hashOf(scope)}.json`);
}
