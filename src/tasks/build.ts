import { scriptWork } from "./shared/building";
import { buildKey, isBuildDisplaced } from "./shared/keys";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    build: undefined;
  }
}

/** Runs the package's build. */
export const buildTask: TaskType<"build"> = {
  shownAs: "build",
  records: "both",
  key: buildKey,
  isDisplaced: isBuildDisplaced,
  work: (task) => scriptWork(task, "build"),
};
