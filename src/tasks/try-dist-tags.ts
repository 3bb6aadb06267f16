import * as v from "valibot";
import type { StepTools } from "../engine/step-tools";
import { count, listOf } from "../journal/plan-schema";
import { setLatestAgain } from "../registry/dist-tags";
import { lookupError, secondFactorError } from "../registry/errors";
import type { Registry } from "../registry/registry";
import { groupBy, isNonEmpty } from "../text/lists";
import { some } from "../text/words";
import { idsOf } from "../updates/progress";
import { publisherOf } from "../updates/targets";
import type { UpdateView } from "../updates/update-view";
import { pendingIn, type TaskType } from "./task";

const output = v.object({
  /** The updates that are not uploaded ahead after all. */
  inTurn: listOf(count),
});

declare module "../journal/records" {
  interface TaskOutputs {
    "try-dist-tags": v.InferOutput<typeof output>;
  }
}

/** Only a write shows whether a registry can move `latest`. Where it cannot, an upload ahead could never become current. */
export const tryDistTagsTask: TaskType<"try-dist-tags"> = {
  shownAs: "publish",
  records: "end",
  sends: "public",
  output,
  async work(task, { registry }) {
    if (task.updates.some(({ mayBePublished }) => mayBePublished)) return undefined;
    const located = await Promise.all(
      pendingIn(task).map(async (update) => ({ update, ...(await registry.destination(publisherOf(update.target))) })),
    );
    const unknown = located.filter(({ isPublic }) => !isPublic);
    const updates = unknown.map(({ update }) => update);
    if (!isNonEmpty(updates)) return undefined;

    return {
      updates,
      subject: { directory: ".", name: null, followUp: false },
      description: "see whether the registry can move latest",
      silent: true,
      async run(tools) {
        const refused: UpdateView[] = [];
        for (const own of groupBy(unknown, (one) => one.registry).values())
          if (own[0] && !(await movesLatest(own[0].update, registry, tools)))
            refused.push(...own.map(({ update }) => update));
        // The members of a batch share a commit.
        const inTurn = task.updates.filter(({ batch }) => refused.some((update) => update.batch === batch));
        const titles = some(inTurn.map(({ title }) => title));
        if (inTurn.length > 0)
          tools.notice(`Not uploaded ahead, but in its turn: ${titles} (its registry refuses to move latest).`);
        return { inTurn: idsOf(inTurn) };
      },
    };
  },
};

async function movesLatest({ target, release }: UpdateView, registry: Registry, tools: StepTools): Promise<boolean> {
  const publisher = publisherOf(target);
  const action = "begin the uploads";
  const outcome = await tools.authenticate({
    to: await registry.destination(publisher),
    action,
    send: (proof) => setLatestAgain(registry, publisher, release.name, proof),
  });
  if (outcome.kind === "challenge") throw secondFactorError("step-failed", action);
  if (outcome.kind === "unreachable" || outcome.kind === "denied") throw lookupError(release.name, outcome);
  if (outcome.kind === "refused" && (await registry.isLoggedOut(publisher)))
    throw lookupError(release.name, { kind: "denied", detail: "it no longer takes the login" });
  return outcome.kind === "done";
}
