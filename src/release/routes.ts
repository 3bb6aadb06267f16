// What the brief plan says of each update's way out, by the rules that the run itself follows.
import { availableParallelism } from "node:os";
import type { Repository } from "../git/repositories";
import { statePaths } from "../journal/directory";
import { readState } from "../journal/journal";
import { RunState } from "../journal/state";
import { isPublishable } from "../packages/package";
import type { Project } from "../packages/project";
import { isOff } from "../packages/settings";
import type { DeliveryRoute, RouteFinder } from "../plan/route";
import type { PlannedUpdate } from "../plan/view";
import { Slots } from "../system/limiter";
import { TASKS } from "../tasks/table";
import { groupBy } from "../text/lists";
import { RunView } from "../updates/run-view";
import { resolveTargets } from "../updates/targets";
import { headerOf, type Prepared } from "./header";

export function routesOfPlan(prepared: Prepared, pullRequest: boolean | undefined): Promise<RouteFinder> {
  const header = headerOf(prepared, {
    strategy: "stepwise",
    tag: undefined,
    allowDirty: false,
    checks: true,
    heldBack: [],
  });
  return routesOf(prepared.project, new RunState(header), pullRequest);
}

/** Nothing where there is no unfinished run. */
export async function routesOfRun(
  project: Project,
  pullRequest: boolean | undefined,
): Promise<RouteFinder | undefined> {
  const state = readState(statePaths(project.root), TASKS);
  return state && routesOf(project, state, pullRequest);
}

/** `state` is a copy, to which the flag is applied. */
async function routesOf(project: Project, state: RunState, pullRequest: boolean | undefined): Promise<RouteFinder> {
  state.apply({ type: "options", pullRequest, untrackedFiles: [] });
  const targets = resolveTargets(project, { env: process.env });
  const { updates } = new RunView(state, project, targets);
  const unpushed = await withoutUpstream(updates.flatMap(({ pkg }) => targets.of(pkg).repository ?? []));
  const byDirectory = groupBy(updates, ({ pkg }) => pkg.directory);

  const gitOf = (update: PlannedUpdate): DeliveryRoute["git"] => {
    const { settings, repository } = targets.of(update);
    const { git } = settings.shellCommands;
    if (git !== undefined) return isOff(git) ? "off" : "custom";
    if (!repository) return "no-repository";
    const own = byDirectory.get(update.directory)?.find(({ followUp }) => followUp === update.followUp);
    if (own?.goesByRequest) return "pull-request";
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
