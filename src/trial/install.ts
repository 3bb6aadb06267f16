// Gives the app the tarballs: through its package manager and the overlay, unless it has them or only their files differ.
import { realpathSync } from "node:fs";
import { join, resolve } from "node:path";
import { runWorkflow } from "../engine/engine";
import type { StepTools } from "../engine/step-tools";
import type { Job } from "../engine/workflow";
import { expected, PropagateError } from "../errors";
import { within } from "../files/paths";
import { readTried, writeTried } from "../journal/trial";
import { readIfPresent } from "../managers/location";
import type { Release } from "../managers/release";
import { type Edit, rangeEdits } from "../plan/edits";
import { removeServed } from "../registry/overlay/overlay";
import { type Packed, readPacked } from "../registry/overlay/packed";
import { removeFromYarnMirror } from "../registry/overlay/yarn-cache";
import type { Run } from "../release/services";
import type { Command } from "../system/process";
import { describeCommand, shellCommand, withVariables } from "../system/shell";
import { runInstall } from "../tasks/shared/run-install";
import type { OldCopy } from "../text/old-copy";
import { toOldCopy } from "../updates/old-copies";
import { installInputs, withRangesMoved } from "./borrow";
import type { Built, Trial } from "./build";
import { describeCopies, isIntact, loadedCopies, needsManager, replaceFiles } from "./installed";
import { type InstalledCopy, keyOf } from "./memory";

export interface Installed {
  readonly copies: readonly InstalledCopy[];
  readonly oldCopies: readonly OldCopy[];
  /** False when the app had them all already. */
  readonly changed: boolean;
}

export async function installInto(trial: Trial, run: Run, built: readonly Built[]): Promise<Installed> {
  const { app, memory } = trial;
  const { location } = app;
  const tarballs = await Promise.all(built.map(readPacked));
  const releases = tarballs.map(({ name, version }) => ({ name, version }));
  const edits = editsOf(trial);
  const inputs = keyOf(
    [location, trial.customInstall, edits, tarballs.map(({ manifest }) => manifest)],
    installInputs(location).map((file) => readIfPresent(join(location.rootPath, file))),
  );

  const last = memory.state.app;
  const tarballOf = (copy: InstalledCopy): Packed | undefined =>
    tarballs.find(({ name, version }) => name === copy.name && version === copy.version);
  const outdated = (last?.copies ?? []).flatMap((copy) => {
    const tarball = tarballOf(copy);
    return tarball && tarball.integrity !== copy.integrity ? { copy, tarball } : [];
  });
  const staysInPlace =
    last?.key === keyOf(inputs, loadedCopies(location.rootPath, releases)) &&
    last.copies.length > 0 &&
    last.copies.every(isIntact) &&
    outdated.every(({ copy, tarball }) => copy.isPlain && !needsManager(tarball));

  // The record names all that may be there, before any of it is.
  const earlier = readTried(location.rootPath).filter((one) => !releases.some((other) => isSame(one, other)));
  writeTried(location.rootPath, [...earlier, ...releases]);
  if (staysInPlace) {
    for (const { copy, tarball } of outdated)
      last.copies[last.copies.indexOf(copy)] = await replaceFiles(copy, tarball);
    memory.save();
    return { copies: last.copies, oldCopies: last.oldCopies ?? [], changed: outdated.length > 0 };
  }

  memory.state.app = undefined;
  memory.save();
  const isCustom = trial.customInstall !== undefined;
  const command = await commandOf(trial, run, releases);
  let oldCopies: OldCopy[] = [];
  await asStep(trial, run, describeCommand(command), async (tools) => {
    const input = {
      ...{ command, location, fresh: [], seconds: 0, writes: [], isSourceFixed: true, isTrial: true as const },
      releases: releases.map((release) => ({ ...release, canMove: !isCustom, isForeign: false })),
      awaitReleases: async (wanted: readonly Release[]) => wanted,
      prefersCache: !isCustom,
      labelOf: (path: string) => path,
      unpublished: { tarballs: built, scratch: true },
    };
    const { old } = await withRangesMoved(trial, run.session, { edits, tarballs }, async () => {
      await removeServed(run.services.managers, location, earlier);
      try {
        return await runInstall(input, run.services, { ...tools, track: (_, work) => work() });
      } finally {
        // The offline mirror knows a tarball by its version alone, and other projects may share it.
        const context = { ...run.services.managers.settings.contextOf({ location }), signal: undefined };
        if (location.manager === "yarn") await removeFromYarnMirror(context, releases);
      }
    });
    oldCopies = old.map((link) => toOldCopy(link, app.scope, "install", []));
  });
  writeTried(location.rootPath, releases);
  const loaded = loadedCopies(location.rootPath, releases);
  const copies = await describeCopies(location.rootPath, loaded, tarballs);
  memory.state.app = { key: keyOf(inputs, loaded), copies, oldCopies };
  memory.save();
  return { copies, oldCopies, changed: true };
}

/** The ranges that the release would move in the app's workspace. No member's version changes, so a linked one stays. */
function editsOf({ app, prepared: { project, plan }, originals }: Trial): Edit[] {
  return plan.updates
    .filter(({ pkg }) => originals.of(pkg).scope === app.scope)
    .flatMap((update) => update.changes.flatMap((change) => (change.linked ? [] : rangeEdits(update, change))))
    .map((edit) => ({ ...edit, file: within(app.location.rootPath, realpathSync(resolve(project.root, edit.file))) }));
}

async function commandOf(
  { app: { location, pkg }, customInstall }: Trial,
  { services }: Run,
  fresh: readonly Release[],
): Promise<Command> {
  const version = pkg.version ?? "";
  const variables = { name: pkg.name ?? "", version, previousVersion: version, directory: location.rootPath };
  const command =
    customInstall !== undefined
      ? shellCommand(customInstall, variables)
      : withVariables((await services.managers.install(location, { fresh, noNewLockfile: true })).command, variables);
  // A cache inside the project may be tracked, and Yarn would replace the published packages there.
  const env = { ...command.env, ...(location.manager === "yarn-berry" && { YARN_ENABLE_GLOBAL_CACHE: "true" }) };
  return { ...command, env };
}

/** Runs the install as a graph of one task, which gives it its events and its log. */
async function asStep(
  { app: { pkg }, cast }: Trial,
  { session, journal }: Run,
  description: string,
  run: (tools: StepTools) => Promise<void>,
): Promise<void> {
  const subject = { directory: pkg.directory, name: pkg.name, followUp: false };
  const job: Job = { ids: [cast.length], subject, step: "install", description, records: "none", usesSlot: true, run };
  await runWorkflow(session, journal, {
    tasks: [{ name: "install", ids: job.ids, needs: [], batch: 0, priority: 0, endsBatch: true }],
    jobFor: async () => job,
    leaveOut: () => Promise.reject(new Error("The app cannot be left out.")),
    mayRepeat: () => false,
    onFailure: "stop",
  });
  if (!session.stopped) return;
  const { code, message, hint } = expected(session.stopped);
  const state = "The app's manifest and lockfile are as they were, but its node_modules may need an install.";
  throw new PropagateError(code, message, `${hint} ${state}`);
}

function isSame(one: Release, other: Release): boolean {
  return one.name === other.name && one.version === other.version;
}
