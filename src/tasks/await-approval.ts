import * as v from "valibot";
import type { StepTools } from "../engine/step-tools";
import { count, listOf } from "../journal/plan-schema";
import { specifierOf } from "../managers/release";
import type { Registry } from "../registry/registry";
import { isNonEmpty } from "../text/lists";
import { some } from "../text/words";
import type { UpdateView } from "../updates/update-view";
import { approve, assertApprovable, awaitApproval, awaitingApproval, sayWhoApproves } from "./shared/approving";
import type { TaskType } from "./task";

const output = v.object({
  approved: listOf(count),
  /** Whether the registry took an approval without a second factor. */
  needsNoFactor: v.optional(v.boolean()),
});

type Output = v.InferOutput<typeof output>;

declare module "../journal/records" {
  interface TaskOutputs {
    "await-approval": Output;
  }
}

/**
 * Where the run cannot approve a batch, holds its push back until someone else has. Only an attempt shows whether a
 * login may approve, so one is made without the second factor. A registry that wants none takes it, and is not asked again.
 */
export const awaitApprovalTask: TaskType<"await-approval"> = {
  shownAs: "poll",
  records: "both",
  needsNoSlot: true,
  sends: "public",
  output,
  work(task, services) {
    const updates = awaitingApproval(task.updates).filter(({ isPushed }) => !isPushed);
    if (!isNonEmpty(updates)) return undefined;
    const members = task.updates.filter(({ isActive, isStaged }) => isActive && isStaged);
    const isFree = task.batch.everyUpdate.some((update) => update.output("await-approval")?.needsNoFactor);
    return {
      updates,
      description: `see who approves ${some(updates.map(({ release }) => specifierOf(release)))}`,
      async check() {
        for (const update of updates) await assertApprovable(update, services);
        return undefined;
      },
      run: isFree ? undefined : (tools) => awaitOthers(members, services.registry, tools),
    };
  },
};

/** Ends at the first member that the run can approve itself. Those before it, which it may need, have then shown. */
async function awaitOthers(members: readonly UpdateView[], registry: Registry, tools: StepTools): Promise<Output> {
  const approved: number[] = [];
  for (const update of members) {
    const approval = update.isApproved ? "already" : await approve(update, registry, tools, { onlyAsks: true });
    if (approval === "approved") return { approved: [...approved, update.id], needsNoFactor: true };
    if (approval === "challenge" && tools.canAuthenticate) break;
    if (approval !== "already") await sayWhoApproves(update, approval, registry, tools);
    await awaitApproval(update, registry, tools);
    approved.push(update.id);
  }
  return { approved };
}
