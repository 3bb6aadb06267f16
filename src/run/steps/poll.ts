import { isPublishable } from "../../packages/package";
import type { Change, Update } from "../../plan/update";
import type { Release } from "../../tools/managers";
import { shellCommand } from "../../tools/shell";
import type { Batch } from "../batches";
import { plannedVersion, type Run, variablesIn } from "../context";
import type { Job } from "../job";
import { attempt, mark } from "../perform";
import { polls } from "../places";
import { onRegistry, type Probe, specifierOf, waitFor } from "./wait";

/** A poll command that hangs must not outlast the timeout, but a short timeout must let it answer once. */
const SHORTEST_PROBE_MS = 20_000;

export interface Need extends Release {
  readonly directory: string;
}

/** Waits for what the batch's install needs. A linked sibling is on disk already. */
export async function poll(run: Run, batch: Batch): Promise<void> {
  const seen = new Set<string>();
  for (const id of batch.ids) {
    const update = run.progress.active(id);
    if (!update || run.progress.isOver(id, "poll")) continue;
    const all = needsOf(
      run,
      update.changes.filter(({ linked }) => !linked),
    );
    // Members of a workspace install from the same registry, but a custom command may be one member's own.
    const keyOf = (need: Need): string => `${run.placeOf(update.pkg).settings.shellCommands.poll} ${specifierOf(need)}`;
    const needs = all.filter((need) => !seen.has(keyOf(need)));
    if (needs.length === 0 || !polls(run.placeOf(update.pkg)) || !(await awaitNeeds(run, batch, update, needs)))
      continue;
    for (const need of needs) seen.add(keyOf(need));
    mark(run, { updates: [update], step: "poll" }, "done");
  }
}

/** The new versions that these changes refer to, of packages that get published at all. */
export function needsOf(run: Run, changes: readonly Pick<Change, "package" | "target">[]): Need[] {
  return [...new Map(changes.map((change) => [change.target, change.package]))]
    .filter(([directory]) => isPublishable(run.placeOf({ directory }).pkg))
    .map(([directory, name]) => ({ directory, name, version: plannedVersion(run, directory) }));
}

/** False when the wait failed and the user left the package out. */
export async function awaitNeeds(run: Run, batch: Batch, update: Update, needs: readonly Need[]): Promise<boolean> {
  const place = run.placeOf(update.pkg);
  if (needs.length === 0 || !polls(place)) return true;
  const custom = place.settings.shellCommands.poll;
  // Whoever published a version is waiting for it already, and one asker is enough for a slow registry.
  if (custom === undefined)
    await Promise.all(needs.map(({ directory }) => run.confirmations.get(run.progress.releaseOf(directory) ?? -1)));
  return attempt(run, batch, {
    updates: [update],
    step: "poll",
    command: `wait for ${needs.map(specifierOf).join(", ")}`,
    body: async (job) => {
      for (const need of needs)
        await waitFor(job, specifierOf(need), place.settings.pollTimeout, probeFor(run, job, update, need));
    },
  });
}

/** Asks once, as the update's poll step is configured. */
export function probeFor(run: Run, job: Job, update: Update, release: Release): Probe {
  const { settings, site, pkg } = run.placeOf(update.pkg);
  const custom = settings.shellCommands.poll;
  if (custom === undefined) return onRegistry(run.registry, { site }, release);
  const command = shellCommand(custom, { ...variablesIn(run, update), specifier: specifierOf(release) });
  const timeout = Math.min(Math.max(settings.pollTimeout * 1000, SHORTEST_PROBE_MS), 2 ** 31 - 1);
  return async () => {
    const { ok, ending } = await job.attempt(command, { cwd: pkg.path, timeout });
    return ok || `the poll command ${ending}`;
  };
}
