import { LOCKFILES } from "../../packages/manager";
import { isPublishable } from "../../packages/package";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import { explainInstallFailure, installCommand, type Release } from "../../tools/managers";
import type { Command, Host } from "../../tools/process";
import { describeCommand, shellCommand, type Variables, withVariables } from "../../tools/shell";
import type { Batch } from "../batches";
import { activeOf, isSome, plannedVersion, type Run, type Some, variablesIn } from "../context";
import { inRoot, manifestOf } from "../edits";
import type { Job } from "../job";
import { backUp, hashOfFile } from "../journal/backups";
import { performRecorded } from "../perform";
import type { Place } from "../places";
import { waitFor } from "./wait";

/** One install for the batch, at its workspace's root; one for each command, should members have different ones. */
export async function install(run: Run, batch: Batch): Promise<void> {
  const commandOf = ({ pkg }: Update): string | undefined => run.placeOf(pkg).settings.shellCommands.install;
  const pending = (): Update[] => activeOf(run, batch.ids).filter(({ id }) => !run.progress.isOver(id, "install"));
  for (const custom of new Set(pending().map(commandOf))) {
    const updates = pending().filter((update) => commandOf(update) === custom);
    if (isOff(custom) || !isSome(updates)) continue;

    const place = run.placeOf(updates[0].pkg);
    const fresh = freshReleases(run);
    const variables = { ...variablesIn(run, updates[0]), directory: place.site.rootPath };
    const command = await installFor(place, variables, fresh, run.session.host);
    await performRecorded(run, batch, {
      updates,
      step: "install",
      command: describeCommand(command),
      body: (job) => tracked(run, updates, place, () => installPatiently(job, command, place, fresh)),
    });
  }
}

/** The configured command, else that of the package's manager. */
export async function installFor(
  { settings, site }: Place,
  variables: Variables,
  fresh: readonly Release[],
  host: Host,
): Promise<Command> {
  const custom = settings.shellCommands.install;
  return custom === undefined
    ? withVariables(await installCommand(site, fresh, host), variables)
    : shellCommand(custom, variables);
}

/** The lockfiles that a package's install may write, relative to the root. */
export function lockfilesOf({ pkg }: Place): string[] {
  return LOCKFILES.map(([file]) => `${pkg.workspace?.directory ?? pkg.directory}/${file}`);
}

/** The versions that this run has released or propagates: no others are exempt from a release-age gate. */
function freshReleases(run: Run): Release[] {
  const { header } = run.progress;
  const isOut = ({ id, version }: Update): boolean =>
    version !== null && run.progress.isSaved(id) && !run.progress.isLeftOut(id);
  const released = [
    ...run.progress.updates.filter(isOut).map(({ pkg }) => pkg),
    ...(header.policy.bump === "none" ? header.origins : []),
  ];
  return released
    .filter(isPublishable)
    .map(({ name, directory }) => ({ name: name ?? "", version: plannedVersion(run, directory) }));
}

/** A registry can show a version some time before it serves it to an install. */
function installPatiently(
  job: Job,
  command: Command,
  { site, settings }: Place,
  fresh: readonly Release[],
): Promise<void> {
  return waitFor(job, "what the install needs", settings.pollTimeout, async () => {
    const result = await job.attempt(command, { cwd: site.rootPath });
    if (result.ok) return true;
    const cause = explainInstallFailure(site.manager, result.stdout + result.stderr, fresh);
    if (cause?.kind !== "lagging") throw job.failure(command, result, cause?.hint);
    return "the registry does not serve it yet";
  });
}

/** Records what an install does to the lockfile and the manifests, so that `abort` can tell it from the user's edits. */
async function tracked(run: Run, updates: Some<Update>, place: Place, work: () => Promise<void>): Promise<void> {
  const pathOf = inRoot(run.project.root);
  const ids = updates.map(({ id }) => id);
  const watched = new Set([...lockfilesOf(place), ...updates.map(manifestOf)]);
  const files = [...watched].map((file) => ({ file, before: backUp(run.paths, pathOf(file)) }));
  run.journal.add({ type: "files", ids, files });
  try {
    await work();
  } finally {
    run.journal.add({
      type: "files",
      ids,
      files: files.map((change) => ({ ...change, after: hashOfFile(pathOf(change.file)) })),
    });
  }
}
