import { scriptWork } from "./shared/building";
import { builtKey } from "./shared/keys";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    test: undefined;
  }
}

/** Runs the package's tests. */
export const testTask: TaskType<"test"> = {
  shownAs: "test",
  records: "both",
  key: builtKey,
  work: (task) => scriptWork(task, "test"),
};
