// Which releases an update's install must bring, and what to say of the copies that stay older.

import type { Task } from "../engine/workflow";
import { readBackup } from "../journal/backups";
import type { RunState } from "../journal/state";
import { isHalfMoved } from "../managers/copies/look";
import { isPublishable } from "../packages/package";
import type { Identity } from "../plan/relations";
import type { Update } from "../plan/update";
import type { WantedRelease } from "../registry/move-copies";
import type { StepTools } from "../steps/step";
import { batchesBefore, plannedVersion, type RunContext } from "./context";
import { lockfilesOf, type Target } from "./targets";

/** The origins that were out before the run, and all releases but those that wait for this batch. */
export function releasesFor(run: RunContext, task: Task, packed: readonly { update: Update }[]): WantedRelease[] {
  const { state, batches } = run;
  const awaited = new Set(batchesBefore(run, task.batch).flatMap(({ ids }) => ids));
  // One that the update does not wait for can be installed only if it happens to be out.
  const canMove = ({ id }: Update): boolean => {
    if (task.ids.includes(id)) return false;
    if (packed.some(({ update }) => update.id === id)) return true;
    // A lockfile that is written again after the build must not gain what the build did not have.
    if (task.phase) return awaited.has(id) && (task.phase !== "build" || state.isPublished(id));
    return awaited.has(id) || state.isPublished(id);
  };
  const later = new Set([task.batch]);
  for (const [at, { after }] of batches.entries()) if (after.some((earlier) => later.has(earlier))) later.add(at);
  const released = batches
    // The members of a workspace can have registry copies of each other.
    .filter(({ ids }, at) => !later.has(at) || (at === task.batch && ids.length > 1))
    .flatMap(({ ids }) => state.activeAmong(ids))
    .filter(({ version }) => version !== null)
    .map((update) => ({ pkg: update.pkg, canMove: canMove(update), isForeign: !update.publish }));
  return [...released, ...originsAlreadyOut(state).map((pkg) => ({ pkg, canMove: true, isForeign: true }))]
    .filter(({ pkg }) => isPublishable(pkg))
    .map(({ pkg, ...rest }) => ({ name: pkg.name ?? "", version: plannedVersion(run, pkg.directory), ...rest }));
}

/** The origins whose version the run only passes on, by `--bump none` or as in `core@none`. */
export function originsAlreadyOut(state: RunState): Identity[] {
  const { origins, updates } = state.header;
  return origins.filter(({ directory }) => !updates[state.releaseOf(directory) ?? -1]?.version);
}

/** Puts back a lockfile that a killed install has left half edited. */
export function unfinishedMove(
  { state, paths, pathOf }: RunContext,
  target: Target,
): ((tools: StepTools) => Promise<void>) | undefined {
  const contents = new Map<string, Buffer | null>();
  for (const file of lockfilesOf(target)) {
    const before = state.touches.get(file)?.at(-1)?.before;
    if (before === undefined || !isHalfMoved(pathOf(file))) continue;
    const content = before === null ? null : readBackup(paths, before);
    if (content !== undefined) contents.set(file, content);
  }
  return contents.size === 0 ? undefined : async (tools) => tools.write(contents);
}
