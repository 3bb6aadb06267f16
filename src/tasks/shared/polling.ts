import type { Probe, StepTools } from "../../engine/step-tools";
import type { RegistryContext } from "../../managers/publisher";
import { type Release, specifierOf } from "../../managers/release";
import { isOutside } from "../../packages/outside";
import { isPublishable } from "../../packages/package";
import type { Change, Update } from "../../plan/update";
import { blockedError, isLive, rejectedError } from "../../registry/errors";
import type { StatusLookup } from "../../registry/lookup";
import type { Registry } from "../../registry/registry";
import { shellCommand, type Variables } from "../../system/shell";
import { some } from "../../text/words";
import { polls } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { pendingIn, type TaskServices, type TaskView, type Work } from "../task";

type Expected = Release & { readonly isStaged?: boolean };

export interface Poll {
  readonly releases: readonly Expected[];
  readonly seconds: number;
  readonly registry: Registry;
  readonly context: RegistryContext;
  /** Takes the place of the registry. */
  readonly custom: { readonly line: string; readonly variables: Variables } | undefined;
}

/** A poll command that hangs must not outlast the timeout, but a short timeout must let it answer once. */
const SHORTEST_PROBE_MS = 20_000;

const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** The poll as it is configured for an update. */
export function pollFor(update: UpdateView, releases: Poll["releases"], registry: Registry): Poll {
  const { settings, location } = update.target;
  const line = settings.shellCommands.poll;
  const custom = line === undefined ? undefined : { line, variables: update.variables };
  return { releases, seconds: settings.pollTimeout, registry, context: { location }, custom };
}

export async function waitUntilLive(poll: Poll, tools: StepTools): Promise<undefined> {
  for (const release of poll.releases) {
    if (poll.custom) await tools.waitFor(awaitedOf(release), poll.seconds, probeFor(poll, release, tools));
    else await awaitVersion(release, poll, tools);
  }
}

/** Where the registry tells a version's status, the wait says that too, and ends if it will never show. */
export async function awaitVersion(
  release: Expected,
  { registry, context, seconds }: Pick<Poll, "registry" | "context" | "seconds">,
  { waitFor }: Pick<StepTools, "waitFor">,
): Promise<void> {
  let status: StatusLookup["kind"] | undefined;
  async function probe(): ReturnType<Probe> {
    const answer = isLive(release.name, await registry.find(context, release));
    if (answer !== undefined) return answer;
    status = (await registry.status(context, release)).kind;
    if (status === "blocked") throw blockedError(release);
    // Any other version's `deleted` may be that of an earlier stage, which has freed the number.
    if (status === "deleted" && release.isStaged) throw rejectedError(release);
    return undefined;
  }
  await waitFor(() => awaitedOf(release, status), seconds, probe);
}

function awaitedOf(release: Expected, status?: StatusLookup["kind"]): string {
  if (status === "validating") return `${specifierOf(release)} (being scanned)`;
  const needsApproval = status === "staged" || (release.isStaged && status !== "published");
  return `${specifierOf(release)}${needsApproval ? " (staged, until someone approves it)" : ""}`;
}

/** Looks once. */
export async function areLive(poll: Poll, tools: StepTools): Promise<boolean> {
  for (const release of poll.releases) if ((await probeFor(poll, release, tools)()) !== true) return false;
  return true;
}

/** Waits for what an install needs. While everything is built first, that is only what the run does not pack itself. */
export function pollBeforeInstall(task: TaskView, { registry }: TaskServices): Work<undefined> | undefined {
  const [update] = pendingIn(task);
  if (!update) return undefined;
  const isAwaited = ({ linked, target }: Change): boolean =>
    !linked && (task.phase !== "build" || update.releaseOf(target) === undefined);
  const needsOf = ({ changes }: Update): Poll["releases"] => releasesIn(update, changes.filter(isAwaited));
  const needs = needsOf(update);
  if (needs.length === 0) return undefined;

  // Members of a workspace install from the same registry, but a custom command may be one member's own.
  const commandOf = ({ target }: UpdateView): string | undefined => target.settings.shellCommands.poll;
  const done = task.batch.active.filter((other) => other.isDone(task.name) && commandOf(other) === commandOf(update));
  const seen = new Set(done.flatMap(needsOf).map(specifierOf));
  return waitingFor(
    update,
    needs.filter((need) => !seen.has(specifierOf(need))),
    registry,
  );
}

export function waitingFor(
  update: UpdateView,
  releases: Poll["releases"],
  registry: Registry,
): Work<undefined> | undefined {
  if (releases.length === 0 || !polls(update.target)) return undefined;
  return {
    updates: [update],
    description: `wait for ${some(releases.map(specifierOf))}`,
    run: (tools) => waitUntilLive(pollFor(update, releases, registry), tools),
  };
}

/** The new versions that these changes refer to, of packages that get published at all. */
export function releasesIn(
  update: UpdateView,
  changes: readonly Pick<Change, "package" | "target">[],
): Poll["releases"] {
  return [...new Map(changes.map((change) => [change.target, change.package]))]
    .filter(([directory]) => isOutside({ directory }) || isPublishable(update.targetOf(directory).pkg))
    .map(([directory, name]) => ({
      name,
      version: update.versionOf(directory),
      isStaged: isUnapproved(update.releaseOf(directory)),
    }));
}

function isUnapproved(update: UpdateView | undefined): boolean {
  return update?.output("upload")?.upload === "staged" && !update.isApproved;
}

function probeFor({ registry, context, custom, seconds }: Poll, release: Release, tools: StepTools): Probe {
  if (!custom) return async () => isLive(release.name, await registry.find(context, release));
  const command = shellCommand(custom.line, { ...custom.variables, specifier: specifierOf(release) });
  const timeout = Math.min(Math.max(seconds * 1000, SHORTEST_PROBE_MS), LONGEST_TIMER_MS);
  return async () => {
    const { ok, ending } = await tools.exec(command, { cwd: context.location.path, timeout });
    return ok || `the poll command ${ending}`;
  };
}
