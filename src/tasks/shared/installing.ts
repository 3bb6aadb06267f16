// What the first install and the second have in common.
import * as v from "valibot";
import type { StepTools } from "../../engine/step-tools";
import { expected, PropagateError } from "../../errors";
import { labelOf } from "../../files/paths";
import { count, listOf, text } from "../../journal/plan-schema";
import { installFiles } from "../../managers/install";
import type { FreshRelease } from "../../managers/install-failure";
import type { Release } from "../../managers/release";
import { isOutside } from "../../packages/outside";
import { isPublishable } from "../../packages/package";
import { isOff } from "../../packages/settings";
import { manifestOf } from "../../plan/edits";
import type { WantedRelease } from "../../registry/move-copies";
import { removeServed } from "../../registry/overlay/overlay";
import type { Registry } from "../../registry/registry";
import { describeCommand, shellCommand, withVariables } from "../../system/shell";
import type { NonEmpty } from "../../text/lists";
import { describeOldCopies } from "../../text/old-copy";
import type { BatchView } from "../../updates/batch-view";
import { copiesLeftBy, originsAlreadyOut, releasesFor } from "../../updates/old-copies";
import { packedReleases, tarballPathOf } from "../../updates/tarballs";
import { lockfilesOf, polls } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import type { TaskServices, TaskTools, TaskView, Work } from "../task";
import { beforeInstalls, editedLockfile, halfEditedLockfiles } from "./lockfiles";
import { pollFor, waitUntilLive } from "./polling";
import { stepQuestion } from "./questions";
import { type InstallInput, runInstall } from "./run-install";

export const installOutput = v.object({
  /** The tarballs that it got from the overlay. */
  served: v.optional(listOf(v.object({ id: count, name: text, version: text, integrity: text }))),
  /** The copies that stay older than the run's versions. */
  oldCopies: v.optional(
    listOf(
      v.object({
        directory: text,
        name: text,
        version: text,
        wanted: text,
        path: listOf(v.string()),
        askerVersion: v.optional(text),
        range: v.nullable(v.string()),
        heldBy: v.picklist(["range", "override", "patch", "bundle", "order", "install", "left", "unknown"]),
      }),
    ),
  ),
});

export type InstallOutput = v.InferOutput<typeof installOutput>;

export interface InstallWork extends Work<InstallOutput> {
  run(tools: TaskTools): Promise<InstallOutput>;
}

/** Brings the lockfile and the installed packages up to date. Nothing where the step is off. */
export async function installWork(
  task: TaskView,
  updates: NonEmpty<UpdateView>,
  services: TaskServices,
): Promise<InstallWork | undefined> {
  const [first] = updates;
  const { target, batch, options } = first;
  const { location, settings } = target;
  const { rehearsal } = options;
  const custom = settings.shellCommands.install;
  if (isOff(custom)) return undefined;

  const packed = task.phase === "build" || rehearsal ? unpublishedBefore(batch) : [];
  const offered = packed.map(({ update: { id, pkg } }) => ({
    id,
    name: pkg.name ?? "",
    version: rehearsal?.standInVersion(id) ?? first.versionOf(pkg.directory),
  }));
  const fresh = [...freshReleases(first), ...offered.filter(({ id }) => rehearsal?.standInVersion(id))];
  const variables = { ...first.variables, directory: location.rootPath };
  const original = rehearsal && (target.pkg.workspace ?? target.pkg).path;
  const command =
    custom === undefined
      ? withVariables(
          (await services.managers.install(location, { fresh, noNewLockfile: true, original })).command,
          variables,
        )
      : shellCommand(custom, variables);
  const labelOfPath = (path: string): string => labelOf(first.pathOf("."), path);
  const written = installFiles(location).flatMap(({ path, commit }) => (commit === "always" ? labelOfPath(path) : []));
  const tarballs = packed.map(({ update, file }) => ({ file, tag: update.distTag ?? "latest" }));
  const wanted = releasesFor(
    updates,
    task.phase,
    packed.map(({ update }) => update),
  );
  const followsInstall =
    task.phase && !first.request && batch.workspaceUpdates.some((one) => one.wasStarted("install"));

  const input: InstallInput = {
    command,
    location,
    // Nothing that a rehearsal lacks is about to be published.
    fresh: rehearsal ? [] : fresh,
    releases: custom === undefined ? wanted : wanted.map((release) => ({ ...release, canMove: false })),
    async awaitReleases(needed, tools) {
      const awaited = needed.filter(({ name }) => !offered.some((release) => release.name === name));
      const missing = await missingAfterWait(first, awaited, services.registry, tools);
      return needed.filter((release) => !missing.includes(release));
    },
    prefersCache: custom === undefined && (rehearsal !== undefined || tarballs.length > 0),
    seconds: settings.pollTimeout,
    writes: [...lockfilesOf(target), ...written, ...updates.map(manifestOf)],
    isSourceFixed: batch.isUploadedAhead,
    labelOf: labelOfPath,
    unpublished: tarballs.length === 0 ? undefined : { tarballs, scratch: rehearsal !== undefined },
  };
  const description = describeCommand(command);

  async function run(tools: TaskTools): Promise<InstallOutput> {
    const edited = followsInstall ? editedLockfile(first) : undefined;
    const undone = followsInstall ? beforeInstalls(first) : halfEditedLockfiles(first);
    await tools.restore(undone, (names) => `${first.title}: an install was cut short, so ${names} is put back.`);
    if (followsInstall) await removeServed(services.managers, location, packedReleases(batch.everyUpdate));

    const { served, old } = await runInstall(input, services, tools).catch((error: unknown) => {
      throw edited === undefined ? error : blameLockfile(error, edited);
    });
    const oldCopies = copiesLeftBy(updates, old, wanted);
    // A run that builds first lists them above its question.
    if (!task.phase || rehearsal) for (const line of describeOldCopies(oldCopies)) tools.notice(line);
    return {
      served: offered.flatMap(({ id, name, version }) => {
        const found = served.find((one) => one.name === name && one.version === version);
        return found ? [{ id, name, version, integrity: found.integrity }] : [];
      }),
      ...(oldCopies.length > 0 && { oldCopies }),
    };
  }

  return {
    updates,
    description,
    questions: [stepQuestion(updates, { task: task.name, step: "install", description })],
    needsCurrentWork: true,
    writes: "source",
    run,
  };
}

/** The packed updates that come before a batch, and that the registry is not known to have. */
function unpublishedBefore(batch: BatchView): { update: UpdateView; file: string }[] {
  return batch.earlier
    .flatMap(({ active }) => active)
    .flatMap((update) => {
      const file = update.isPublished ? undefined : tarballPathOf(update);
      return file === undefined ? [] : [{ update, file }];
    });
}

/** The versions that this run releases or propagates: no others are exempt from a release-age gate. */
function freshReleases(update: UpdateView): FreshRelease[] {
  const saved = update.batch.everyUpdate.filter(
    ({ version, isSaved, isActive }) => version !== null && isSaved && isActive,
  );
  return [...saved.map(({ pkg }) => pkg), ...originsAlreadyOut(update)]
    .filter(isPublishable)
    .map(({ name, directory }) => ({
      name: name ?? "",
      version: update.versionOf(directory),
      isOutside: isOutside({ directory }),
    }));
}

/** A version that somebody else publishes may never come. No range needs it, so its copies are then only reported. */
async function missingAfterWait(
  update: UpdateView,
  releases: readonly WantedRelease[],
  registry: Registry,
  tools: StepTools,
): Promise<WantedRelease[]> {
  const { target } = update;
  const wait = async (some: readonly Release[]): Promise<void> => {
    if (some.length > 0 && polls(target)) await waitUntilLive(pollFor(update, some, registry), tools);
  };
  await wait(releases.filter(({ isForeign }) => !isForeign));
  const foreign = releases.filter(({ isForeign }) => isForeign);
  await wait(foreign).catch((error: unknown) => {
    if (expected(error).code !== "poll-timeout") throw error;
  });
  const found = await Promise.all(foreign.map((one) => registry.find({ location: target.location }, one)));
  return foreign.filter((_, at) => found[at]?.kind !== "live");
}

/** A lockfile that the user has changed is not put back, and may hold the hash of a tarball that was packed again. */
function blameLockfile(error: unknown, lockfile: string): unknown {
  if (!(error instanceof PropagateError) || error.code !== "step-failed") return error;
  const hint = `${error.hint} ${lockfile} was changed outside this run, and may name an earlier build of a dependency. If so, restore it from git.`;
  return new PropagateError(error.code, error.message, hint);
}
