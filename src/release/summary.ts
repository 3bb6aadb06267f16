import type { Outcome, Summary } from "../engine/events";
import type { RunState } from "../journal/state";
import type { Update } from "../plan/update";
import { toPlannedUpdate } from "../plan/view";
import { isHeldBack, subjectOf } from "./context";
import { copiesLeftIn } from "./copies-left";
import { waitingIn } from "./delivery/waiting";

type Result = Exclude<keyof Summary, "deferred" | "waiting" | "updated" | "submodules">;

const GIT_TASKS = ["commit", "push", "request", "custom-git"] as const;

/** `isComplete` says that the run has gone through all its tasks. */
export function summarise(state: RunState, isComplete = false): Summary {
  const updates = state.header.updates.map((update) => state.latest(update));
  const all = (result: Result): Outcome[] =>
    updates.filter((update) => resultOf(state, update) === result).map((update) => outcomeOf(state, update));
  const isDue = ({ id, followUp, pkg }: Update): boolean => {
    const release = state.releaseOf(pkg.directory);
    const stands = state.active(id) !== undefined || state.isLeftOut(id);
    return followUp && stands && !state.isSaved(id) && (release === undefined || state.isSaved(release));
  };
  const isMerelyUpdated = ({ id, publish, byBot, version }: Update): boolean => {
    const isOver = byBot && version !== null ? state.isDone(id, "bot-release") : state.isPushed(id);
    const wasDeclined = GIT_TASKS.some((task) => state.task(id, task).status === "declined");
    return !publish && !wasDeclined && state.active(id) !== undefined && (isComplete || isOver);
  };
  const updated = state.header.updates
    .filter((update) => isMerelyUpdated(update) && resultOf(state, update) === "saved")
    .map((update) => outcomeOf(state, update));
  const [staged, pending, waiting] = [all("staged"), all("pending"), waitingIn(state)];
  const oldCopies = copiesLeftIn(state, updates);
  return {
    published: all("published"),
    ...(staged.length > 0 && { staged }),
    ...(pending.length > 0 && { pending }),
    ...(waiting.length > 0 && { waiting }),
    ...(updated.length > 0 && { updated }),
    ...(oldCopies.length > 0 && { oldCopies }),
    unconfirmed: all("unconfirmed"),
    saved: all("saved"),
    leftOut: all("leftOut"),
    notReached: all("notReached"),
    deferred: updates
      .filter(isDue)
      .flatMap((update) =>
        toPlannedUpdate(update).ranges.map((range) => ({ directory: update.pkg.directory, ...range })),
      ),
  };
}

export function outcomeOf(state: RunState, update: Update): Outcome {
  const released = state.task(update.id, "bot-release").output?.released;
  return { ...subjectOf(update), version: released ?? state.latest(update).version };
}

function resultOf(state: RunState, { id }: Update): Result {
  const isUploaded = state.isDone(id, "upload");
  if (isUploaded && isHeldBack(state, id)) return state.isDone(id, "promote") ? "published" : "pending";
  if (state.isPublished(id)) return "published";
  if (isUploaded && state.task(id, "upload").output?.upload === "staged") return "staged";
  if (state.mayBePublished(id)) return "unconfirmed";
  if (state.isSaved(id)) return "saved";
  return state.active(id) ? "notReached" : "leftOut";
}
