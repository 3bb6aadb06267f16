import { isNonEmpty } from "../text/lists";
import { describeSave, editsForTurn, writeSave } from "./shared/saving";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    "switch-for-build": undefined;
  }
}

/** In a workspace that gets several commits, sets the files to the state of this batch's, before it is built. */
export const switchForBuildTask: TaskType<"switch-for-build"> = {
  shownAs: "save",
  records: "end",
  key: ({ resultOf }) => ({ earlierTurn: resultOf(["switch-for-build"], "earlier batches") }),
  isDisplaced: ({ wasLastForOthers }) => wasLastForOthers(["switch-for-build", "switch-for-commit"]),
  work({ batch }) {
    const updates = batch.inGit;
    if (!isNonEmpty(updates) || updates[0].isDone("switch-for-build")) return undefined;
    const edits = editsForTurn(updates[0]);
    if (!edits) return undefined;
    return {
      updates,
      description: describeSave({ edits }),
      silent: true,
      writes: "saves",
      run: (tools) => writeSave(updates[0], { edits }, tools),
    };
  },
};
