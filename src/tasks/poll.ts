import { pollBeforeInstall } from "./shared/polling";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    poll: undefined;
  }
}

/** Waits for the versions that the install needs. */
export const pollTask: TaskType<"poll"> = {
  shownAs: "poll",
  records: "end",
  needsNoSlot: true,
  work: pollBeforeInstall,
};
