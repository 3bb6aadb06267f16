import { isNonEmpty } from "../text/lists";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    verify: undefined;
  }
}

/** Does nothing but have the batch built again if its work no longer counts. */
export const verifyTask: TaskType<"verify"> = {
  shownAs: "build",
  records: "none",
  work({ batch }) {
    const updates = batch.active;
    if (!isNonEmpty(updates) || batch.isPartlyPublic) return undefined;
    return { updates, description: "check that the build is current", silent: true, needsCurrentWork: true };
  },
};
