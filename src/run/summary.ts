import type { Update } from "../plan/update";
import { toPlannedUpdate } from "../plan/view";
import type { Outcome, Summary } from "./events";
import type { Progress } from "./journal/progress";
import { subjectOf } from "./places";

type Standing = Exclude<keyof Summary, "deferred">;

export function summarise(progress: Progress): Summary {
  const updates = progress.header.updates.map((update) => progress.latest(update));
  const all = (standing: Standing): Outcome[] =>
    updates.filter((update) => standingOf(progress, update) === standing).map(outcomeOf);
  const isDue = ({ id, followUp, pkg }: Update): boolean => {
    const release = progress.releaseOf(pkg.directory);
    const stands = progress.active(id) !== undefined || progress.isLeftOut(id);
    return followUp && stands && !progress.isSaved(id) && (release === undefined || progress.isSaved(release));
  };
  return {
    published: all("published"),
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

export function outcomeOf(update: Update): Outcome {
  return { ...subjectOf(update), version: update.version };
}

function standingOf(progress: Progress, { id }: Update): Standing {
  if (progress.stateOf(id, "publish") === "done") return "published";
  if (progress.mayBePublished(id)) return "unconfirmed";
  if (progress.isSaved(id)) return "saved";
  return progress.active(id) ? "notReached" : "leftOut";
}
