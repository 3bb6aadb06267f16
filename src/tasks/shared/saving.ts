import { applyEdits, isStillToWrite } from "../../packages/edit";
import type { Edit } from "../../plan/edits";
import { some } from "../../text/words";
import type { BatchView } from "../../updates/batch-view";
import type { ChangelogSave } from "../../updates/changelog";
import { editsToKeep } from "../../updates/save-edits";
import type { UpdateView } from "../../updates/update-view";
import type { TaskTools } from "../task";

export interface Saving {
  readonly edits: readonly Edit[];
  readonly changelog?: ChangelogSave | undefined;
}

export function filesOfSave({ edits, changelog }: Saving): string[] {
  return [...new Set(edits.map(({ file }) => file)), ...(changelog ? [changelog.file] : [])];
}

export function describeSave(saving: Saving): string {
  const files = filesOfSave(saving);
  return files.length > 0 ? `write ${some(files)}` : "nothing to write";
}

/** Safe to repeat. */
export async function writeSave(
  { pathOf }: UpdateView,
  { edits, changelog }: Saving,
  tools: TaskTools,
): Promise<undefined> {
  const entry = await changelog?.render();
  const contents = applyEdits(edits, pathOf);
  if (changelog && entry) contents.set(changelog.file, entry);
  tools.write(contents);
}

/**
 * Where several batches are saved in the same files: the edits that take back the saves of the later ones, and put in
 * those up to this one. Nothing where the files are not this batch's to switch.
 */
export function editsForTurn({ batch, pathOf, request }: UpdateView): Edit[] | undefined {
  const { turns } = batch;
  const later = laterTurnsOf(batch);
  if (turns.length === 1 || request || later.some((update) => update.isDone("switch-for-commit"))) return undefined;
  const kept = turns.slice(0, turns.indexOf(batch) + 1).flatMap(({ updates }) => updates);
  return editsToKeep(kept, later).filter((edit) => isStillToWrite(edit, pathOf));
}

/** The updates of the batches that follow in the same files. */
export function laterTurnsOf(batch: BatchView): UpdateView[] {
  return batch.turns.slice(batch.turns.indexOf(batch) + 1).flatMap(({ updates }) => updates);
}
