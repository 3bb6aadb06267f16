import { type CommitOutput, commitOutput, commitWork } from "./shared/committing";
import { commitKey } from "./shared/keys";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    commit: CommitOutput;
  }
}

/** Commits and tags. The push follows. */
export const commitTask: TaskType<"commit"> = {
  shownAs: "git",
  records: "both",
  sends: "commit",
  output: commitOutput,
  key: (inputs) => ({
    ...commitKey(inputs),
    lockfile: inputs.resultOf(["update-lockfile"]),
    postversion: inputs.resultOf(["postversion"]),
  }),
  work: commitWork,
};
