import { posix } from "node:path";
import { isLockfile } from "../packages/manager";
import { isSameContent } from "../snapshots/entries";
import { isManifestPath } from "../snapshots/ownership";
import { lastWritesBy, rewind } from "../snapshots/rewind";
import type { Reversal, Snapshots } from "../snapshots/snapshots";
import { isNonEmpty } from "../text/lists";
import type { BatchView } from "../updates/batch-view";
import { changelogOf } from "../updates/changelog";
import { idsOf } from "../updates/progress";
import { describeSave, editsForTurn, laterTurnsOf, writeSave } from "./shared/saving";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    "switch-for-commit": undefined;
  }
}

/** In a workspace that gets several commits, sets the files to how they were once this batch was built. */
export const switchForCommitTask: TaskType<"switch-for-commit"> = {
  shownAs: "save",
  records: "end",
  work({ batch }, { snapshots }) {
    const updates = batch.inGit;
    const edits = updates[0] && editsForTurn(updates[0]);
    if (!isNonEmpty(updates) || !edits) return undefined;
    const outputs = outputsOfTurn(batch, snapshots);
    // A later batch that was built again has put its own save back.
    if (updates[0].isDone("switch-for-commit") && edits.length + outputs.length === 0) return undefined;
    return {
      updates,
      description: describeSave({ edits }),
      silent: true,
      writes: "saves",
      async run(tools) {
        await tools.restore(outputs, (names) => `Switched ${names} to the state of the next commit.`);
        await writeSave(updates[0], { edits }, tools);
        // A stash for an earlier batch's pull request takes this one's changelogs along.
        for (const update of batch.everyUpdate.some((one) => one.wasStarted("request")) ? updates : [])
          await writeSave(update, { edits: [], changelog: changelogOf(update) }, tools);
      },
    };
  },
};

/** For the lockfile, and what scripts wrote. A file that the user has edited stays, and so does all once the batch is committed. */
function outputsOfTurn(batch: BatchView, snapshots: Snapshots): Reversal[] {
  if (batch.updates.some(({ isCommitted }) => isCommitted)) return [];
  const [own, later] = [new Set(idsOf(batch.updates)), new Set(idsOf(laterTurnsOf(batch)))];

  return [...batch.files.undoable].flatMap(([file, writes]): Reversal | [] => {
    const isOutput = isLockfile(posix.basename(file)) || writes[0]?.byScript;
    if (!isOutput || isManifestPath(file)) return [];
    const built = writes.findLast(({ byScript, ids }) => byScript && ids.some((id) => own.has(id)))?.after;
    if (built === undefined) {
      const reversal = rewind(
        snapshots,
        file,
        lastWritesBy(writes, (id) => later.has(id)),
      );
      // The later batch gets its output back in its own turn.
      return reversal && reversal !== "edited" ? { ...reversal, needsCopy: false } : [];
    }
    const last = writes.at(-1)?.after;
    const isSwitched = last !== undefined && !isSameContent(last, built) && snapshots.holds(file, last);
    return isSwitched ? { file, before: built, after: last, needsCopy: false } : [];
  });
}
