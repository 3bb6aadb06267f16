import type { Job, Task } from "../../engine/workflow";
import { specifierOf } from "../../managers/release";
import { isPublishable } from "../../packages/package";
import { isDev } from "../../plan/relations";
import type { Change, Update } from "../../plan/update";
import { type PollInput, poll } from "../../steps/poll";
import { countedOn } from "../checking/dependencies";
import { batchOf, isHeldBack, plannedVersion, type RunContext, releaseOf, variablesOf } from "../context";
import { polls, publisherOf } from "../targets";
import { about, type JobMaker, pendingIn } from "./job";

type Awaited = PollInput["releases"];

/** Waits for what an install needs. While everything is built first, that is only what the run does not pack itself. */
export const pollJob: JobMaker = (run, task) => {
  const { state, targets } = run;
  const [update] = pendingIn(run, task);
  if (!update) return undefined;
  const isAwaited = ({ linked, target }: Change): boolean =>
    !linked && (task.phase !== "build" || state.releaseOf(target) === undefined);
  const needsOf = ({ changes }: Update): Awaited => releasesIn(run, changes.filter(isAwaited));
  const needs = needsOf(update);
  if (needs.length === 0) return undefined;

  // Members of a workspace install from the same registry, but a custom command may be one member's own.
  const commandOf = ({ pkg }: Update): string | undefined => targets.of(pkg).settings.shellCommands.poll;
  const done = state
    .activeAmong(batchOf(run, task))
    .filter((other) => state.isDone(other.id, task.name) && commandOf(other) === commandOf(update));
  const seen = new Set(done.flatMap(needsOf).map(specifierOf));
  return waitingJob(
    run,
    task,
    update,
    needs.filter((need) => !seen.has(specifierOf(need))),
  );
};

/** Waits for the new versions that the published package needs, and that its install did not. */
export const siblingPollJob: JobMaker = (run, task) => {
  const { state } = run;
  const [update] = state.activeAmong(task.ids);
  if (!update?.publish || state.isDone(update.id, isHeldBack(state, update.id) ? "promote" : "upload"))
    return undefined;
  const linked = update.changes.filter((change) => change.linked && !isDev(change));
  return waitingJob(run, task, update, releasesIn(run, [...linked, ...countedOn(run, update)]));
};

/** An exit code of 0 is no proof, so the run does not end before the registry shows what it has uploaded. */
export const confirmJob: JobMaker = (run, { ids: [id = -1] }) => {
  const { state, registry } = run;
  const first = state.header.updates[id];
  const isAccepted = state.isDone(id, "upload") && state.task(id, "upload").output?.upload === "accepted";
  if (!first || !isAccepted || state.isDone(id, "confirm")) return undefined;
  const update = state.latest(first);
  const target = run.targets.of(update.pkg);
  const release = releaseOf(update);
  const input = {
    releases: [release],
    seconds: target.settings.pollTimeout,
    registry,
    context: publisherOf(target),
    custom: undefined,
  };
  return {
    ...about(run, [update]),
    step: "poll",
    description: `confirm ${specifierOf(release)} on the registry`,
    records: "end",
    run: (tools) => poll.run(input, tools).then(() => undefined),
    recover: async (tools) => (await poll.recover(input, tools)) && {},
  };
};

/** The poll as it is configured for an update. */
export function pollInput(run: RunContext, update: Update, releases: Awaited): PollInput {
  const { settings, location } = run.targets.of(update.pkg);
  const line = settings.shellCommands.poll;
  const custom = line === undefined ? undefined : { line, variables: variablesOf(run, update) };
  return { releases, seconds: settings.pollTimeout, registry: run.registry, context: { location }, custom };
}

function waitingJob(run: RunContext, task: Task, update: Update, releases: Awaited): Job | undefined {
  if (releases.length === 0 || !polls(run.targets.of(update.pkg))) return undefined;
  const input = pollInput(run, update, releases);
  return {
    ...about(run, [update]),
    step: "poll",
    description: poll.describe(input),
    records: task.name === "poll-siblings" ? "none" : "end",
    run: (tools) => poll.run(input, tools).then(() => undefined),
  };
}

/** The new versions that these changes refer to, of packages that get published at all. */
function releasesIn(run: RunContext, changes: readonly Pick<Change, "package" | "target">[]): Awaited {
  const { state, targets } = run;
  return [...new Map(changes.map((change) => [change.target, change.package]))]
    .filter(([directory]) => isPublishable(targets.of({ directory }).pkg))
    .map(([directory, name]) => ({
      name,
      version: plannedVersion(run, directory),
      isStaged: state.task(state.releaseOf(directory) ?? -1, "upload").output?.upload === "staged",
    }));
}
