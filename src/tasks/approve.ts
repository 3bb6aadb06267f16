import { specifierOf } from "../managers/release";
import { secondFactorError } from "../registry/errors";
import { approve, assertApprovable, awaitApproval, awaitingApproval, sayWhoApproves } from "./shared/approving";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    approve: undefined;
  }
}

/** Makes a staged version public, or waits for someone who can. Safe to repeat. */
export const approveTask: TaskType<"approve"> = {
  shownAs: "approve",
  records: "both",
  needsNoSlot: true,
  sends: "public",
  work({ updates }, services) {
    const [update] = awaitingApproval(updates);
    if (!update) return undefined;
    const { registry } = services;
    const description = `approve ${specifierOf(update.release)}`;
    return {
      updates: [update],
      description,
      check: () => assertApprovable(update, services),
      async run(tools) {
        const approval = await approve(update, registry, tools, { onlyAsks: !tools.canAuthenticate });
        if (approval === "approved" || approval === "already") return;
        if (approval === "challenge" && tools.canAuthenticate) throw secondFactorError("registry", description);
        await sayWhoApproves(update, approval, registry, tools);
        await awaitApproval(update, registry, tools);
      },
    };
  },
};
