import { type CommitOutput, commitOutput, commitWork } from "./shared/committing";
import { commitKey } from "./shared/keys";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    "commit-ahead": CommitOutput;
  }
}

/** The commit that `together` and `staged` make before they upload, so that its hooks have had their say. */
export const commitAheadTask: TaskType<"commit-ahead"> = {
  shownAs: "git",
  records: "both",
  sends: "commit",
  output: commitOutput,
  key: commitKey,
  work: (task, services) => (task.batch.isUploadedAhead ? undefined : commitWork(task, services)),
};
