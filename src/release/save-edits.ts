import type { RunState } from "../journal/state";
import { isPublishable } from "../packages/package";
import { toChange } from "../plan/changes";
import { type Edit, rangeEdits, reversed, versionEdits, writtenVersion } from "../plan/edits";
import { effectOn } from "../plan/effect";
import { admits } from "../plan/range";
import type { Relation } from "../plan/relations";
import type { Change, Update } from "../plan/update";
import { parseVersion } from "../plan/version";
import { plannedVersion, type RunContext } from "./context";
import type { Target } from "./targets";

/** What an update's save writes: its own edits, and those of its workspace that cannot wait for their own save. */
export function editsFor(state: RunState, target: Target, update: Update, batch: readonly number[]): Edit[] {
  return [
    ...versionEdits(update),
    ...writtenChanges(state, update).flatMap((change) => [
      ...rangeEdits(update, change),
      ...rootEdits(state, target, change),
    ]),
    ...siblingEdits(state, target, update, batch),
  ];
}

/** A linked range waits until its target's version is on disk, as the workspace could not be installed before. */
export function writtenChanges(state: RunState, update: Update): Change[] {
  return update.changes.filter(({ linked, target }) => {
    const id = state.releaseOf(target);
    return !linked || id === undefined || state.isSaved(id);
  });
}

/** The dependencies that an update takes, each as in `core to 1.0.1`. */
export function movesOf(run: RunContext, update: Update): string[] {
  const { state } = run;
  const stands = ({ target }: Pick<Change, "target">): boolean => !state.isLeftOut(state.releaseOf(target) ?? -1);
  return (update.refreshes?.filter(stands) ?? writtenChanges(state, update)).map(
    (change) => `${change.package} to ${plannedVersion(run, change.target)}`,
  );
}

/** The edits that leave the files with the saves of `kept`, and without those of `withdrawn`. */
export function editsToKeep(state: RunState, kept: readonly number[], withdrawn: readonly number[]): Edit[] {
  const savedBy = (ids: readonly number[]): Edit[] =>
    ids.flatMap((id) => (state.isSaved(id) && state.task(id, "save").output?.edits) || []);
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
function rootEdits(state: RunState, { pkg: { workspace } }: Target, { overrides, key, from }: Change): Edit[] {
  if (overrides.length === 0 || workspace?.manager !== "npm") return [];
  return state.header.updates
    .filter(({ pkg }) => pkg.directory === workspace.directory)
    .flatMap((root) =>
      root.changes.filter((own) => own.key === key && own.from === from).flatMap((own) => rangeEdits(root, own)),
    );
}

/**
 * The linked ranges on this update's version that their own save has left for now, or would write too late. They are
 * worked out afresh: a sibling that is saved or left out is not planned again when this version changes.
 */
function siblingEdits(state: RunState, { node, pkg }: Target, update: Update, batch: readonly number[]): Edit[] {
  const [from, to] = [parseVersion(update.pkg.version), parseVersion(writtenVersion(update))];
  if (!from || !to || !pkg.workspace) return [];

  return node.usedBy.flatMap((relation) => {
    const change = toChange(relation, effectOn(relation, { from, to }, update.cascades, state.header.policy));
    const owner = change?.kind === "moved" && change.linked ? plannedOwner(state, relation) : undefined;
    if (!owner || !change) return [];

    const isActive = state.active(owner.id) !== undefined;
    const breaks = !admits(relation.specifier.range, to);
    // Any other range that stops admitting its sibling is installed from the registry instead.
    const needsSibling = relation.specifier.kind === "workspace" || !isPublishable(pkg);
    const isDue = state.isSaved(owner.id)
      ? isActive || breaks
      : breaks && (needsSibling || (isActive && !batch.includes(owner.id)));
    return isDue ? rangeEdits(owner, change) : [];
  });
}

/** The update that was to move this range, in the plan as first made. */
function plannedOwner(state: RunState, { dependent, field, key }: Relation): Update | undefined {
  const { updates } = state.header;
  const { directory } = dependent.pkg;
  const moves = (update: Update | undefined): boolean =>
    update?.pkg.directory === directory &&
    update.changes.some((change) => change.field === field && change.key === key);
  const release = updates[state.releaseOf(directory) ?? -1];
  return moves(release) ? release : updates.find(moves);
}
