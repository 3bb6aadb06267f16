import { specifierOf } from "../managers/release";
import { awaitingApproval, stateOf } from "./shared/approving";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    scan: undefined;
  }
}

/** Waits until the registry has passed the very tarball that was staged. A resumed run asks again. */
export const scanTask: TaskType<"scan"> = {
  shownAs: "scan",
  records: "none",
  needsNoSlot: true,
  work({ updates }, { registry }) {
    const [update] = awaitingApproval(updates);
    if (!update) return undefined;
    const awaited = `the scan of ${specifierOf(update.release)}`;
    const probe = async (): Promise<true | string | undefined> => {
      const state = await stateOf(update, registry);
      if (state.kind === "unreachable") return state.detail;
      if (state.kind === "missing") return "it is not listed as staged, so someone may have rejected it";
      return state.kind === "scanning" ? undefined : true;
    };
    return {
      updates: [update],
      description: `wait for ${awaited}`,
      async run(tools) {
        await tools.waitFor(awaited, update.target.settings.pollTimeout, probe, (waited, obstacle) => ({
          message: `After ${waited}, ${awaited} has not passed${obstacle ? `: ${obstacle}` : ""}.`,
          hint: 'A scan can take an hour; "pollTimeout" sets how long to wait.',
        }));
      },
    };
  },
};
