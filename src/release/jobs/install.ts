import type { Job, Task } from "../../engine/workflow";
import { expected, PropagateError } from "../../errors";
import { labelOf } from "../../files/paths";
import type { TaskOutput } from "../../journal/records";
import { installFiles } from "../../managers/install";
import type { Release } from "../../managers/release";
import { MANIFEST_FILE } from "../../packages/manifest";
import { isPublishable } from "../../packages/package";
import { isOff } from "../../packages/settings";
import { distTagOf } from "../../plan/dist-tag";
import { manifestOf } from "../../plan/edits";
import type { Update } from "../../plan/update";
import type { WantedRelease } from "../../registry/move-copies";
import { removeServed } from "../../registry/overlay/overlay";
import { type InstallInput, type InstallOutput, install } from "../../steps/install";
import { poll } from "../../steps/poll";
import type { StepTools } from "../../steps/step";
import { shellCommand, withVariables } from "../../system/shell";
import { describeOldCopies } from "../../text/old-copy";
import { batchesIn, isNonEmpty, type NonEmpty, plannedVersion, type RunContext, variablesOf } from "../context";
import { copiesLeftBy } from "../copies-left";
import { originsAlreadyOut, releasesFor, unfinishedMove } from "../old-copies";
import { installKeepingBuilt } from "../source/keep-built";
import { assertAsDrafted } from "../source/same-source";
import { isRelocked } from "../source/stale";
import { lockfilesOf, polls } from "../targets";
import { beforeInstalls, editedLockfile, packedReleases, unpublishedBefore } from "../unpublished";
import { about, type JobContext, type JobMaker, pendingIn, question, reviewed } from "./job";
import { pollInput } from "./poll";

export const installJob: JobMaker = (run, task) => {
  const updates = pendingIn(run, task);
  return isNonEmpty(updates) ? jobFor(run, task, updates) : undefined;
};

/** Installs again from the real registry, so that the lockfile is what the manager would have written there. */
export const relockJob: JobMaker = (run, task) => {
  const { state } = run;
  const updates = state.activeAmong(task.ids).filter(({ id }) => state.isDone(id, "install"));
  if (!isNonEmpty(updates) || updates.every((update) => isRelocked(run, update))) return undefined;
  const sharesLockfile = batchesIn(run, run.targets.of(updates[0].pkg).scope).length > 1;
  const tookTarballs = updates.some(({ id }) => state.task(id, "install").output?.served?.length);
  const isPushed = updates.some(({ id }) => state.isPushed(id) || state.requestOf(id));
  return (sharesLockfile || tookTarballs) && !isPushed ? jobFor(run, task, updates) : undefined;
};

async function jobFor(run: JobContext, task: Task, updates: NonEmpty<Update>): Promise<Job | undefined> {
  const { state, managers, registry, rehearsal } = run;
  const target = run.targets.of(updates[0].pkg);
  const { location, settings } = target;
  const custom = settings.shellCommands.install;
  if (isOff(custom)) return undefined;

  const packed = task.phase === "build" || rehearsal ? unpublishedBefore(run, task.batch) : [];
  const releases = packed.map(({ update: { id, pkg } }) => ({
    id,
    name: pkg.name ?? "",
    version: rehearsal?.standInVersion(id) ?? plannedVersion(run, pkg.directory),
  }));
  const fresh = [...freshReleases(run), ...releases.filter(({ id }) => rehearsal?.standInVersion(id))];
  const variables = { ...variablesOf(run, updates[0]), directory: location.rootPath };
  const original = rehearsal && (target.pkg.workspace ?? target.pkg).path;
  const command =
    custom === undefined
      ? withVariables((await managers.install(location, { fresh, noNewLockfile: true, original })).command, variables)
      : shellCommand(custom, variables);
  const label = (path: string): string => labelOf(run.pathOf("."), path);
  const written = installFiles(location).flatMap(({ path, commit }) => (commit === "always" ? [label(path)] : []));
  const tarballs = packed.map(({ update, file }) => ({ file, tag: distTagOf(update, state.tag) ?? "latest" }));
  const cleanUp = task.phase && !state.requestOf(updates[0].id) ? cleanUpFor(run, updates) : undefined;
  const wanted = releasesFor(run, task, packed);
  const input: InstallInput = {
    command,
    location,
    managers,
    registry,
    // Nothing that a rehearsal lacks is about to be published.
    fresh: rehearsal ? [] : fresh,
    releases: custom === undefined ? wanted : wanted.map((release) => ({ ...release, canMove: false })),
    async awaitReleases(needed, tools) {
      const awaited = needed.filter(({ name }) => !releases.some((release) => release.name === name));
      const missing = await missingAfterWait(run, updates[0], awaited, tools);
      return needed.filter((release) => !missing.includes(release));
    },
    prefersCache: custom === undefined && (rehearsal !== undefined || tarballs.length > 0),
    seconds: settings.pollTimeout,
    writes: [...lockfilesOf(target), ...written, ...updates.map(manifestOf)],
    labelOf: label,
    cleanUp: cleanUp ?? unfinishedMove(run, target),
    unpublished:
      tarballs.length === 0 ? undefined : { tarballs, overlay: run.overlay, scratch: rehearsal !== undefined },
  };
  const description = install.describe(input);
  const edited = cleanUp && editedLockfile(run, target);
  return {
    ...about(run, updates),
    step: "install",
    description,
    records: "both",
    questions: [question(run, updates, { task: task.name, step: "install", description })],
    review: reviewed(run, task, updates, "build"),
    async check() {
      const uploaded = task.name === "relock" ? updates.filter(({ id }) => state.mayBePublished(id)) : [];
      for (const update of uploaded) await assertAsDrafted(run, update, MANIFEST_FILE);
    },
    run: (tools) => runInstall(tools).catch((error: unknown) => Promise.reject(explained(error))),
  };

  async function runInstall(tools: StepTools): Promise<TaskOutput> {
    const watch = task.name === "relock" ? run.reviewer?.watch : undefined;
    if (!watch) return toOutput(await install.run(input, tools), tools);
    const { result, overwrote } = await installKeepingBuilt(run, watch, updates, () => install.run(input, tools));
    return { ...toOutput(result, tools), ...(overwrote && { overwrote }) };
  }

  function toOutput({ served, old }: InstallOutput, tools: StepTools): TaskOutput {
    const oldCopies = copiesLeftBy(run, updates, old, wanted);
    // A run that builds first lists them above its question.
    if (!task.phase || rehearsal) for (const line of describeOldCopies(oldCopies)) tools.notice(line);
    return {
      served: releases.flatMap(({ id, name, version }) => {
        const found = served.find((one) => one.name === name && one.version === version);
        return found ? [{ id, name, version, integrity: found.integrity }] : [];
      }),
      ...(oldCopies.length > 0 && { oldCopies }),
    };
  }

  /** A lockfile that the user has changed is not put back, and may hold the hash of a tarball that was packed again. */
  function explained(error: unknown): unknown {
    if (!(error instanceof PropagateError) || error.code !== "step-failed" || edited === undefined) return error;
    const hint = `${error.hint} ${edited} was changed outside this run, and may name an earlier build of a dependency. If so, restore it from git.`;
    return new PropagateError(error.code, error.message, hint);
  }
}

/** A version that somebody else publishes may never come. No range needs it, so its copies are then only reported. */
async function missingAfterWait(
  run: RunContext,
  update: Update,
  releases: readonly WantedRelease[],
  tools: StepTools,
): Promise<WantedRelease[]> {
  const target = run.targets.of(update.pkg);
  const wait = async (some: readonly Release[]): Promise<void> => {
    if (some.length > 0 && polls(target)) await poll.run(pollInput(run, update, some), tools);
  };
  await wait(releases.filter(({ isForeign }) => !isForeign));
  const foreign = releases.filter(({ isForeign }) => isForeign);
  await wait(foreign).catch((error: unknown) => {
    if (expected(error).code !== "poll-timeout") throw error;
  });
  const found = await Promise.all(foreign.map((one) => run.registry.find({ location: target.location }, one)));
  return foreign.filter((_, at) => found[at]?.kind !== "live");
}

/** Nothing for the first install in a directory. */
function cleanUpFor(run: RunContext, updates: NonEmpty<Update>): InstallInput["cleanUp"] {
  const { state } = run;
  const target = run.targets.of(updates[0].pkg);
  const ids = batchesIn(run, target.scope).flat();
  if (!ids.some((id) => state.task(id, "install").wasStarted)) return undefined;
  return async (tools) => {
    tools.write(beforeInstalls(run, target, ids));
    await removeServed(run.managers, target.location, packedReleases(state));
  };
}

/** The versions that this run releases or propagates: no others are exempt from a release-age gate. */
function freshReleases(run: RunContext): Release[] {
  const { state } = run;
  const saved = state.updates.filter(
    ({ id, version }) => version !== null && state.isSaved(id) && !state.isLeftOut(id),
  );
  return [...saved.map(({ pkg }) => pkg), ...originsAlreadyOut(state)]
    .filter(isPublishable)
    .map(({ name, directory }) => ({ name: name ?? "", version: plannedVersion(run, directory) }));
}
