import { posix } from "node:path";
import type { AbortReport, RunOptions } from "../engine/events";
import { expected } from "../errors";
import { forgetRun, statePaths } from "../journal/directory";
import { readState } from "../journal/journal";
import { withLock } from "../journal/lock";
import { isHalfMoved } from "../managers/copies/look";
import { createManagers } from "../managers/managers";
import { MANIFEST_FILE } from "../packages/manifest";
import { assertConfigured, type Root } from "../packages/project";
import type { Host } from "../system/process";
import { inRoot } from "./context";
import { giveUpRequests } from "./delivery/abort";
import { abandonKilledPacking } from "./packing/attempt";
import { takeOutSetAside } from "./packing/reapply";
import { keepCopy, putBack } from "./put-back";
import { noRun } from "./run";
import { outcomeOf } from "./summary";
import { contentBefore, reasonToKeep, type UndoContext, withoutSavedStrings } from "./undo";
import { forgetServed } from "./unpublished";
import { unstageScripts } from "./version-scripts/take-back";

/** Undoes what was neither committed nor published, and forgets the run. In git it only unstages what scripts staged. */
export async function abortRun(found: Root, host: Host, asking: Pick<RunOptions, "ask" | "yes">): Promise<AbortReport> {
  assertConfigured(found);
  const paths = statePaths(found.root);
  try {
    return await withLock(paths, async () => {
      const state = readState(paths);
      if (!state) throw noRun("abort");
      const context = { state, paths, host, pathOf: inRoot(found.root) };
      const requests = await giveUpRequests(context, asking);
      const report = await undoRun(context);
      forgetRun(paths);
      return { ...report, ...(requests.length > 0 && { requests }) };
    });
  } catch (error) {
    throw expected(error);
  }
}

async function undoRun(context: UndoContext): Promise<AbortReport> {
  const { state, pathOf, host } = context;
  const { updates, strategy } = state.header;
  const packing = await undoPacking(context);
  const kept = new Map<number, AbortReport["kept"][number]>();
  for (const update of updates) {
    const reason = await reasonToKeep(context, update);
    if (reason)
      kept.set(update.id, { ...outcomeOf(state, update), reason, ...(!update.publish && { publish: false }) });
  }
  const needsInstall = await forgetServed(
    { state, pathOf, managers: createManagers(host) },
    updates.map(({ id }) => id),
  );

  const open = updates.map(({ id }) => id).filter((id) => !kept.has(id));
  for (const record of await unstageScripts(context, open)) state.apply(record);

  // Where everything is built first, a fix in a manifest is usual, and must not keep its bump from being undone.
  const undone = strategy === "stepwise" ? [] : open;
  const unsaved = withoutSavedStrings(context, undone);
  const [restored, edited]: [string[], string[]] = [[], []];
  for (const [file, touches] of state.touches) {
    const undoable = touches.slice(touches.findLastIndex(({ ids }) => ids.some((id) => kept.has(id))) + 1);
    // An install that was killed may have left the overlay's address in a lockfile or a settings file.
    const trustsOpen = (strategy !== "stepwise" && posix.basename(file) !== MANIFEST_FILE) || isHalfMoved(pathOf(file));
    const whole = contentBefore(context, file, undoable, trustsOpen);
    const content = whole === "edited" ? (unsaved.get(file) ?? whole) : whole;
    if (content === undefined) continue;
    (content === "edited" ? edited : restored).push(file);
    if (content === "edited") continue;
    if (undoable.some(({ byScript, after }) => byScript || after === undefined)) keepCopy(context, file);
    putBack(pathOf(file), content);
  }
  return {
    restored: [...new Set([...restored, ...packing.restored])],
    edited: [...new Set([...edited, ...packing.edited.filter((file) => !restored.includes(file))])],
    kept: [...kept.values()],
    ...(needsInstall.length > 0 && { needsInstall }),
  };
}

/** Only a kill leaves the packing scripts' changes in the working tree. */
async function undoPacking(context: UndoContext): Promise<{ restored: string[]; edited: string[] }> {
  const { state } = context;
  const restored = state.header.updates.flatMap(({ id }) => takeOutSetAside(context, id));
  const edited: string[] = [];
  for (const scope of state.scopes) {
    const found = await abandonKilledPacking(context, scope);
    restored.push(...found.restored);
    edited.push(...found.edited);
  }
  return { restored, edited };
}
