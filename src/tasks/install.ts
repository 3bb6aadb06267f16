import { isNonEmpty } from "../text/lists";
import { type InstallOutput, installOutput, installWork } from "./shared/installing";
import { pendingIn, type TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    install: InstallOutput;
  }
}

/** Installs the new ranges. Where everything is built first, it takes the run's tarballs as if they were published. */
export const installTask: TaskType<"install"> = {
  shownAs: "install",
  records: "both",
  output: installOutput,
  key: ({ manifests, repacked, resultOf }) => ({
    manifests,
    dependencies: repacked,
    turn: resultOf(["switch-for-build"]),
  }),
  isDisplaced: ({ wasLastForOthers }) => wasLastForOthers(["install", "update-lockfile"]),
  work(task, services) {
    const updates = pendingIn(task);
    return isNonEmpty(updates) ? installWork(task, updates, services) : undefined;
  },
};
