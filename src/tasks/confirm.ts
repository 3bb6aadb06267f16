import { specifierOf } from "../managers/release";
import { publisherOf } from "../updates/targets";
import { assertOurs } from "./shared/approving";
import { areLive, pollFor, waitUntilLive } from "./shared/polling";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    confirm: object;
  }
}

/** An exit code of 0 is no proof, so the run does not end before the registry shows what it has uploaded. */
export const confirmTask: TaskType<"confirm"> = {
  shownAs: "poll",
  records: "end",
  needsNoSlot: true,
  work({ updates: [update] }, { registry }) {
    const sent = update?.isDone("upload") ? update.output("upload")?.upload : undefined;
    const isAccepted = sent === "accepted" || (sent === "staged" && update?.isApproved);
    if (!update || !isAccepted || update.isDone("confirm")) return undefined;
    const { release, target } = update;
    const poll = { ...pollFor(update, [release], registry), context: publisherOf(target), custom: undefined };
    return {
      updates: [update],
      description: `confirm ${specifierOf(release)} on the registry`,
      async run(tools) {
        await waitUntilLive(poll, tools);
        if (update.isStaged) await assertOurs(update, registry);
      },
      recover: async (tools) => ((await areLive(poll, tools)) ? {} : undefined),
    };
  },
};
