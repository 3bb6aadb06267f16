// What the brief plan says of each update's way out, by the rules that the run itself follows.
import { availableParallelism } from "node:os";
import type { Repository } from "../git/repositories";
import { RunState } from "../journal/state";
import { isPublishable } from "../packages/package";
import type { Project } from "../packages/project";
import { isOff } from "../packages/settings";
import type { DeliveryRoute, RouteFinder } from "../plan/route";
import type { PlannedUpdate } from "../plan/view";
import { Slots } from "../system/limiter";
import { groupBy } from "../text/lists";
import type { Prepared } from "./context";
import { goesByRequest } from "./delivery/delivery";
import { headerOf } from "./header";
import { batchesOf } from "./services";
import { resolveTargets } from "./targets";

export function routesOfPlan(prepared: Prepared, pullRequest: boolean | undefined): Promise<RouteFinder> {
  const header = headerOf(prepared, {
    strategy: "stepwise",
    tag: undefined,
    allowDirty: false,
    checks: true,
    heldBack: [],
  });
  return routesOfRun(prepared.project, new RunState(header), pullRequest);
}

/** `state` is a copy, to which the flag is applied. */
export async function routesOfRun(
  project: Project,
  state: RunState,
  pullRequest: boolean | undefined,
): Promise<RouteFinder> {
  state.apply({ type: "options", pullRequest, untrackedFiles: [] });
  const { updates } = state.header;
  const targets = resolveTargets(project, { env: process.env });
  const run = { state, targets, batches: batchesOf(updates, targets) };
  const unpushed = await withoutUpstream(updates.flatMap(({ pkg }) => targets.of(pkg).repository ?? []));
  const byDirectory = groupBy(updates, ({ pkg }) => pkg.directory);

  const gitOf = (update: PlannedUpdate): DeliveryRoute["git"] => {
    const { settings, repository } = targets.of(update);
    const { git } = settings.shellCommands;
    if (git !== undefined) return isOff(git) ? "off" : "custom";
    if (!repository) return "no-repository";
    const own = byDirectory.get(update.directory)?.find(({ followUp }) => followUp === update.followUp);
    if (own && goesByRequest(run, own)) return "pull-request";
    return unpushed.has(repository) ? "local" : "push";
  };
  const publisherOf = (update: PlannedUpdate): DeliveryRoute["publish"] => {
    if (update.publish) return "here";
    if (!isPublishable(targets.of(update).pkg)) return "private";
    return update.version ? (update.version.expected ? "bot" : "elsewhere") : "unreleased";
  };
  return (update) => ({ git: gitOf(update), publish: publisherOf(update) });
}

async function withoutUpstream(repositories: readonly Repository[]): Promise<Set<Repository>> {
  const slots = new Slots(2 * availableParallelism());
  const found = [...new Set(repositories)].map(async (one) =>
    (await slots.use(() => one.presentTracking())) ? [] : [one],
  );
  return new Set((await Promise.all(found)).flat());
}
