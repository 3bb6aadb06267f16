import { isPublishable } from "../packages/package";
import { toChange } from "../plan/changes";
import { type Edit, rangeEdits, reversed, versionEdits, writtenVersion } from "../plan/edits";
import { effectOn } from "../plan/effect";
import { admits } from "../plan/range";
import type { Relation } from "../plan/relations";
import type { Change } from "../plan/update";
import { parseVersion } from "../plan/version";
import type { Progress } from "./progress";
import type { UpdateView } from "./update-view";

/** What an update's save writes: its own edits, and those of its workspace that cannot wait for their own save. */
export function editsFor(update: UpdateView): Edit[] {
  return [
    ...versionEdits(update),
    ...writtenChanges(update).flatMap((change) => [...rangeEdits(update, change), ...rootEdits(update, change)]),
    ...siblingEdits(update),
  ];
}

/** A linked range waits until its target's version is on disk, as the workspace could not be installed before. */
export function writtenChanges(update: UpdateView): Change[] {
  return update.changes.filter(({ linked, target }) => !linked || (update.releaseOf(target)?.isSaved ?? true));
}

/** The dependencies that an update takes, each as in `core to 1.0.1`. */
export function movesOf(update: UpdateView): string[] {
  const stands = ({ target }: Pick<Change, "target">): boolean => !update.releaseOf(target)?.isLeftOut;
  return (update.refreshes?.filter(stands) ?? writtenChanges(update)).map(
    (change) => `${change.package} to ${update.versionOf(change.target)}`,
  );
}

/** The edits that leave the files with the saves of `kept`, and without those of `withdrawn`. */
export function editsToKeep(kept: readonly Progress[], withdrawn: readonly Progress[]): Edit[] {
  const savedBy = (updates: readonly Progress[]): Edit[] =>
    updates.flatMap((update) => (update.isSaved && update.output("save")?.edits) || []);
  const keyOf = ({ file, path }: Edit): string => JSON.stringify([file, path]);
  const staying = savedBy(kept);
  const keys = new Set(staying.map(keyOf));
  return [
    ...staying,
    ...savedBy(withdrawn)
      .filter((edit) => !keys.has(keyOf(edit)))
      .map(reversed),
  ];
}

/** npm refuses to install while an override differs from the root's own range, so that range moves with it. */
function rootEdits({ target, batch }: UpdateView, { overrides, key, from }: Change): Edit[] {
  const { workspace } = target.pkg;
  if (overrides.length === 0 || workspace?.manager !== "npm") return [];
  return batch.workspaceUpdates
    .filter(({ pkg }) => pkg.directory === workspace.directory)
    .flatMap(({ first }) =>
      first.changes.filter((own) => own.key === key && own.from === from).flatMap((own) => rangeEdits(first, own)),
    );
}

/**
 * The linked ranges on this update's version that their own save has left for now, or would write too late. They are
 * worked out afresh: a sibling that is saved or left out is not planned again when this version changes.
 */
function siblingEdits(update: UpdateView): Edit[] {
  const { node, pkg } = update.target;
  const [from, to] = [parseVersion(update.pkg.version), parseVersion(writtenVersion(update))];
  if (!from || !to || !pkg.workspace) return [];
  return node.usedBy.flatMap((relation) => {
    const change = toChange(relation, effectOn(relation, { from, to }, update.cascades, update.options.policy));
    const owner = change?.kind === "moved" && change.linked ? plannedOwner(update, relation) : undefined;
    if (!owner || !change) return [];

    const breaks = !admits(relation.specifier.range, to);
    // Any other range that stops admitting its sibling is installed from the registry instead.
    const needsSibling = relation.specifier.kind === "workspace" || !isPublishable(pkg);
    const isDue = owner.isSaved
      ? owner.isActive || breaks
      : breaks && (needsSibling || (owner.isActive && owner.batch !== update.batch));
    return isDue ? rangeEdits(owner.first, change) : [];
  });
}

/** The update that was to move this range, in the plan as first made. */
function plannedOwner(sibling: UpdateView, { dependent, field, key }: Relation): UpdateView | undefined {
  const { directory } = dependent.pkg;
  const moves = ({ first }: UpdateView): boolean =>
    first.pkg.directory === directory && first.changes.some((change) => change.field === field && change.key === key);
  const release = sibling.releaseOf(directory);
  return release && moves(release) ? release : sibling.batch.everyUpdate.find(moves);
}
