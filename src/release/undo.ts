// What of an update can still be taken back, and what its files held before.
import type { AbortReport } from "../engine/events";
import type { Git } from "../git/git";
import { repositoryOf } from "../git/repositories";
import { hashOfFile, readBackup } from "../journal/backups";
import type { Touch } from "../journal/state";
import { applyEdits, isStillToWrite } from "../packages/edit";
import { manifestOf, reversed } from "../plan/edits";
import type { Update } from "../plan/update";
import { isHeldBack, type RunContext } from "./context";

/** All that undoing needs. It takes no scan, so that it works whatever state the manifests are in. */
export type UndoContext = Pick<RunContext, "state" | "paths" | "pathOf" | "host">;

type ReasonToKeep = AbortReport["kept"][number]["reason"];

export async function reasonToKeep(context: UndoContext, update: Update): Promise<ReasonToKeep | undefined> {
  const { state, pathOf, host } = context;
  const { id } = update;
  if (isHeldBack(state, id) && state.isDone(id, "upload") && !state.isDone(id, "promote")) return "pending";
  if (state.isPublished(id)) return "published";
  if (state.mayBePublished(id)) return "unconfirmed";
  const merged = state.mergedCommitOf(id);
  if (merged !== undefined && (await repositoryOf(pathOf(update.pkg.directory), host)?.contains("HEAD", merged)))
    return "committed";
  if (state.requestOf(id) || state.task(id, "commit").output?.forRequest) return undefined;
  if ((["draft", "commit", "custom-git"] as const).some((name) => state.isDone(id, name))) {
    return (await isStillUncommitted(context, update)) ? undefined : "committed";
  }
  // A git step can fail after its commit, and the user can commit by hand.
  for (const file of state.filesOf(id)) {
    const path = pathOf(file);
    const touches = state.touches.get(file) ?? [];
    const saved = touches.find(({ ids }) => ids.includes(id));
    const isAsBefore = [saved?.before, touches[0]?.before].includes(hashOfFile(path));
    const wasChanged = saved?.after !== undefined && saved.after !== saved.before && !isAsBefore;
    const repository = wasChanged ? repositoryOf(path, host) : undefined;
    if (await repository?.isCommitted(repository.pathOf(path))) return "committed";
  }
  return undefined;
}

/**
 * What a file held before these changes: `null` for no file, and nothing if it holds that now. It is `edited` unless
 * every change since then was one of these. With `trustsOpen`, a command that was killed counts as the last to write it.
 */
export function contentBefore(
  { paths, pathOf }: UndoContext,
  file: string,
  touches: readonly Touch[],
  trustsOpen: boolean,
): Buffer | null | "edited" | undefined {
  const changes = touches.filter(({ before, after }) => before !== after);
  const present = hashOfFile(pathOf(file));
  const original = changes[0]?.before;
  if (original === undefined || present === original) return undefined;
  const reached = changes.reduceRight(
    (hash, { before, after }) => (hash === after || (trustsOpen && after === undefined) ? before : hash),
    present,
  );
  if (reached !== original) return "edited";
  return original === null ? null : (readBackup(paths, original) ?? "edited");
}

/** The contents that take back what these updates wrote. In a file that was edited since, the saved strings go back. */
export function withoutSaves(context: UndoContext, ids: readonly number[]): Map<string, Buffer | null> {
  const { state } = context;
  const contents = new Map<string, Buffer | null>();
  for (const [file, touches] of ids.length > 0 ? state.touches : []) {
    const own = touches.slice(touches.findLastIndex((touch) => !touch.ids.some((id) => ids.includes(id))) + 1);
    const content = contentBefore(context, file, own, false);
    if (content !== "edited" && content !== undefined) contents.set(file, content);
  }
  return new Map([...withoutSavedStrings(context, ids), ...contents]);
}

/** The contents that have the old versions and ranges again, and keep every other edit. */
export function withoutSavedStrings({ state, pathOf }: UndoContext, ids: readonly number[]): Map<string, Buffer> {
  const edits = ids.flatMap((id) => state.task(id, "save").output?.edits ?? []).map(reversed);
  return applyEdits(
    edits.filter((edit) => isStillToWrite(edit, pathOf)),
    pathOf,
  );
}

/** A custom git command need not commit at all, and the user may have taken a commit back. */
async function isStillUncommitted({ state, pathOf, host }: UndoContext, update: Update): Promise<boolean> {
  const path = pathOf(manifestOf(update));
  const own = state.touches.get(manifestOf(update))?.filter(({ ids }) => ids.includes(update.id)) ?? [];
  const [repository, present] = [repositoryOf(path, host), hashOfFile(path)];
  if (!repository) return false;
  if (own.at(-1)?.after === present) return !(await repository.isCommitted(repository.pathOf(path)));
  const made = state.task(update.id, "commit").output?.commit?.id;
  return own[0]?.before === present && made !== undefined && !(await isOnAnyBranch(repository, made));
}

async function isOnAnyBranch(git: Git, commit: string): Promise<boolean> {
  return (await git.tryRead("for-each-ref", "--count=1", `--contains=${commit}`, "refs/heads", "refs/remotes")) !== "";
}
