import { isPublishable } from "../../packages/package";
import { toChange } from "../../plan/changes";
import { effectOn } from "../../plan/effect";
import { admits } from "../../plan/range";
import type { Relation } from "../../plan/relations";
import type { Change, Update } from "../../plan/update";
import { parseVersion } from "../../plan/version";
import type { Batch } from "../batches";
import type { Run } from "../context";
import { type Edit, rangeEdits, versionEdits } from "../edits";

/** What an update's save writes: its own edits, and those of its workspace that cannot wait for their own save. */
export function editsFor(run: Run, batch: Batch, update: Update): Edit[] {
  const due = writtenChanges(run, update);
  return [
    ...versionEdits(update),
    ...due.flatMap((change) => [...rangeEdits(update, change), ...rootEdits(run, update, change)]),
    ...siblingEdits(run, batch, update),
  ];
}

/** A linked range waits until its target's version is on disk, as the workspace could not be installed before. */
export function writtenChanges({ progress }: Run, update: Update): Change[] {
  return update.changes.filter(({ linked, target }) => {
    const id = progress.releaseOf(target);
    return !linked || id === undefined || progress.isSaved(id);
  });
}

/** npm refuses to install while an override differs from the root's own range, so that range moves with it. */
function rootEdits({ progress, placeOf }: Run, update: Update, { overrides, key, from }: Change): Edit[] {
  const { workspace } = placeOf(update.pkg).pkg;
  if (overrides.length === 0 || workspace?.manager !== "npm") return [];
  return progress.header.updates
    .filter(({ pkg }) => pkg.directory === workspace.directory)
    .flatMap((root) =>
      root.changes.filter((own) => own.key === key && own.from === from).flatMap((own) => rangeEdits(root, own)),
    );
}

/**
 * The linked ranges on this update's version that their own save has left for now, or would write too late. They are
 * worked out afresh: a sibling that is saved or left out is not planned again when this version changes.
 */
function siblingEdits({ progress, placeOf }: Run, batch: Batch, update: Update): Edit[] {
  const { node, pkg } = placeOf(update.pkg);
  const [from, to] = [parseVersion(update.pkg.version), parseVersion(update.version)];
  if (!from || !to || !pkg.workspace) return [];

  return node.usedBy.flatMap((relation) => {
    const change = toChange(relation, effectOn(relation, { from, to }, update.goesOn, progress.header.policy));
    const owner = change?.kind === "moved" && change.linked ? plannedOwner(progress, relation) : undefined;
    if (!owner || !change) return [];

    const isActive = progress.active(owner.id) !== undefined;
    const breaks = !admits(relation.specifier.range, to);
    // Any other range that stops admitting its sibling is installed from the registry instead.
    const needsSibling = relation.specifier.kind === "workspace" || !isPublishable(pkg);
    const isDue = progress.isSaved(owner.id)
      ? isActive || breaks
      : breaks && (needsSibling || (isActive && !batch.ids.includes(owner.id)));
    return isDue ? rangeEdits(owner, change) : [];
  });
}

/** The update that was to move this range, in the plan as first made. */
function plannedOwner(progress: Run["progress"], { dependent, field, key }: Relation): Update | undefined {
  const { updates } = progress.header;
  const { directory } = dependent.pkg;
  const moves = (update: Update | undefined): boolean =>
    update?.pkg.directory === directory &&
    update.changes.some((change) => change.field === field && change.key === key);
  const release = updates[progress.releaseOf(directory) ?? -1];
  return moves(release) ? release : updates.find(moves);
}
