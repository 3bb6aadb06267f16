import { countedOn } from "../checks/updates/dependencies";
import { isDev } from "../plan/relations";
import { polls } from "../updates/targets";
import { releasesIn, waitingFor } from "./shared/polling";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    "poll-siblings": undefined;
  }
}

/** Waits for the new versions that the published package needs, and that its install did not. */
export const pollSiblingsTask: TaskType<"poll-siblings"> = {
  shownAs: "poll",
  records: "none",
  needsNoSlot: true,
  work({ updates: [update] }, { registry }) {
    if (!update?.isActive || !update.publish || update.isHandedOver || !polls(update.target)) return undefined;
    const linked = update.changes.filter((change) => change.linked && !isDev(change));
    return waitingFor(update, releasesIn(update, [...linked, ...countedOn(update)]), registry);
  },
};
