import { pollBeforeInstall } from "./shared/polling";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    "poll-published": undefined;
  }
}

/** Waits until the registry shows the dependencies that the first install took from the run's own tarballs. */
export const pollPublishedTask: TaskType<"poll-published"> = {
  shownAs: "poll",
  records: "end",
  needsNoSlot: true,
  work: pollBeforeInstall,
};
