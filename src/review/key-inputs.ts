import type { TaskName } from "../journal/records";
import type { SourceState } from "../journal/source-state";
import { BUILDS } from "../tasks/shared/keys";
import type { KeyInputs } from "../tasks/task";
import type { BatchView } from "../updates/batch-view";
import { isPackedByCommand, repackedSinceInstall, tookStandIns } from "../updates/tarballs";

/** What the keys of a batch's tasks are made from, given this state of its source. */
export function keyInputsOf(batch: BatchView, source: SourceState | undefined): KeyInputs {
  const { updates, turns } = batch;
  const [earlier, others] = [turns.slice(0, turns.indexOf(batch)), turns.filter((other) => other !== batch)];
  const results = new Map<string, number | undefined>();

  return {
    source: source?.revision,
    manifests: source?.installRevision,
    packedSource: source?.packRevision,
    repacked: [...new Set(updates.flatMap(repackedSinceInstall))].join(" ") || undefined,
    gotOtherDependencies: updates.some((one) => tookStandIns(one) || one.output("update-lockfile")?.changedShrinkwrap),
    wasOverwritten: updates.some((one) => one.output("update-lockfile")?.overwrote && isPackedByCommand(one)),
    isBuildOverwritten:
      updates.some((one) => one.output("update-lockfile")?.overwrote) &&
      latest([batch], ["update-lockfile"], "order") > latest([batch], BUILDS, "order"),
    refusals: updates.reduce((sum, update) => sum + update.task("pack").refusals, 0) || undefined,
    resultOf(tasks, among) {
      const name = `${tasks} ${among}`;
      const batches = among === "workspace" ? turns : among === "earlier batches" ? earlier : [batch];
      if (!results.has(name)) results.set(name, latest(batches, tasks, "serial") || undefined);
      return results.get(name);
    },
    wasLastForOthers: (tasks) => latest(others, tasks, "order") > latest([batch], tasks, "order"),
  };
}

function latest(batches: readonly BatchView[], tasks: readonly TaskName[], field: "serial" | "order"): number {
  let most = 0;
  for (const { updates } of batches)
    for (const update of updates) for (const name of tasks) most = Math.max(most, update.task(name)[field] ?? 0);
  return most;
}
