import { existsSync } from "node:fs";
import { join } from "node:path";
import { assertNoProblems } from "../../checks/problems";
import type { Task } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import type { TaskOutput } from "../../journal/records";
import { manifestAt, type PackageLocation } from "../../managers/location";
import { isPublishable } from "../../packages/package";
import { isOff } from "../../packages/settings";
import { distTagOf } from "../../plan/dist-tag";
import type { Update } from "../../plan/update";
import { type PackOutput, pack } from "../../steps/pack";
import type { StepTools } from "../../steps/step";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { assertUploadable, contentFindings, previousRelease } from "../checking/tarball";
import { type RunContext, releaseOf, variablesOf } from "../context";
import { tidiesUp } from "../packing/scripts";
import { packSettingAside } from "../packing/set-aside";
import type { StepKind } from "../source/classify";
import { tarballDirectoryOf, tarballPathOf } from "../tarballs";
import { packingManager, publisherOf, shipsOurTarball, type Target } from "../targets";
import { staleBuildProblem } from "../version-scripts/built";
import { runsPostversion } from "../version-scripts/which";
import { about, type JobContext, type JobMaker, reviewed } from "./job";
import { publishQuestion, questionsBeforePacking } from "./questions";

/** A stepwise run packs what it uploads. Any other also packs what something else will publish, for the dependents. */
export const packJob: JobMaker = async (run, task) => {
  const { state, rehearsal } = run;
  const [update] = state.activeAmong(task.ids);
  const standIn = update && rehearsal?.standInVersion(update.id);
  if (!update || !isPublishable(update.pkg) || (update.version === null && !standIn)) return undefined;
  const target = run.targets.of(update.pkg);
  const isPublishedHere = update.publish && !isOff(target.settings.shellCommands.publish);
  const ships = isPublishedHere && shipsOurTarball(target);
  if ((!ships && !task.phase && !rehearsal) || !(await isDue(run, task, update))) return undefined;

  const release = { ...releaseOf(update), ...(standIn && { version: standIn }) };
  const destination = tarballDirectoryOf(run, update.id);
  // Where CI publishes, `prepublishOnly` may well refuse to run anywhere else.
  const skipScripts = rehearsal || !isPublishedHere ? "publish" : undefined;
  const { commands, skipped } = await run.managers.pack(packerOf(target), {
    destination,
    tag: distTagOf(update, state.tag),
    skipScripts,
  });
  const input = {
    commands,
    destination,
    variables: variablesOf(run, update),
    asVersion: update.byBot ? release.version : undefined,
  };
  const onlyWarns = !ships || skipped.includes("prepublishOnly");
  const awaitsPostversion = !state.isDone(update.id, "postversion") && (await runsPostversion(run, update));
  const awaitsChangelog = Boolean(update.byBot || standIn) || awaitsPostversion;

  async function packAndInspect(update: Update, tools: StepTools): Promise<TaskOutput> {
    const downloading = previousRelease(run, update, release);
    const { packed, setAside } = await packKeepingSource(run, task, update, () => pack.run(input, tools));
    if (setAside.length > 0)
      tools.say(`Set aside as meant for the tarball alone: ${some(setAside.map(({ path }) => printable(path)))}.`);
    // The packing scripts may have built it anew.
    const stale = ships ? await staleBuildProblem(run, update) : undefined;
    if (stale) throw new PropagateError("step-failed", stale.message, stale.hint);
    const { file, tarball } = packed;
    const facts = { ...release, ...(await downloading), packed: tarball, awaitsChangelog };
    const { problems, warnings, differences } = contentFindings(run, update, facts);
    if (!onlyWarns) assertNoProblems(problems);
    const cause = skipped.length > 0 ? ` Its ${skipped.join(" and ")} did not run here.` : "";
    for (const warning of [...problems.map(({ message }) => `${release.name}: ${message}${cause}`), ...warnings])
      tools.notice(warning);
    if (ships && !rehearsal) await assertUploadable(run, update, release, packed);
    rehearsal?.afterPack(update, tarball.files);
    const { integrity, size } = tarball;
    return {
      tarball: { file, integrity, size, ...differences, ...(warnings.length > 0 && { warnings: [...warnings] }) },
      ...(setAside.length > 0 && { setAside: { scope: target.scope, changes: setAside } }),
    };
  }

  return {
    ...about(run, [update]),
    step: "pack",
    description: pack.describe(input),
    records: "both",
    questions: state.mayBePublished(update.id)
      ? []
      : (questionsBeforePacking(run, task) ?? [publishQuestion(run, update)]),
    review: reviewed(run, task, [update], task.phase ? "build" : kindAfterCommit(run, update)),
    run: (tools) => packAndInspect(update, tools),
  };
};

/** What packing scripts change in tracked files goes into the commit, once, unless a later script may undo it. */
function kindAfterCommit({ state, targets }: RunContext, { id, pkg }: Update): StepKind {
  const { scope, location } = targets.of(pkg);
  const source = state.sourceOf(scope);
  const isSecondRound =
    source?.cause === "packing" &&
    state.task(id, "commit").ranOn === source.revision &&
    state.task(id, "pack").output !== undefined;
  const canAmend = state.isDone(id, "commit") && !state.isDone(id, "push") && !state.requestOf(id);
  return canAmend && !isSecondRound && !tidiesUp(manifestAt(location.path)) ? "packing" : "publish";
}

async function packKeepingSource(
  run: JobContext,
  task: Task,
  update: Update,
  packing: () => Promise<PackOutput>,
): ReturnType<typeof packSettingAside> {
  const [watch, isBeforeCommit] = [run.reviewer?.watch, task.phase !== undefined];
  if (watch) return packSettingAside(run, { target: run.targets.of(update.pkg), watch, isBeforeCommit }, packing);
  return { packed: await packing(), setAside: [] };
}

async function isDue(run: JobContext, task: Task, update: Update): Promise<boolean> {
  const { state } = run;
  if (state.isDone(update.id, "bot-release")) return false;
  const path = tarballPathOf(run, update.id);
  if (path !== undefined && existsSync(path)) return false;
  if (state.isDone(update.id, "upload"))
    return !task.phase && path === undefined && isOverdue(run, update) && !(await isLive(run, update));
  return !state.mayBePublished(update.id) || !(await isLive(run, update));
}

/** Whether the registry has taken an upload, and then not shown it for the whole timeout. That puts it in doubt again. */
export function isOverdue({ state }: RunContext, { id }: Update): boolean {
  const [upload, confirm] = [state.task(id, "upload"), state.task(id, "confirm")];
  return upload.status === "done" && confirm.code === "poll-timeout" && (confirm.order ?? 0) > (upload.order ?? 0);
}

async function isLive(run: RunContext, update: Update): Promise<boolean> {
  return (await run.registry.find(publisherOf(run.targets.of(update.pkg)), releaseOf(update))).kind === "live";
}

/** Each manager makes its own tarball of one directory. Where nothing was installed, npm is the one that needs no install. */
function packerOf(target: Target): PackageLocation {
  const { location } = target;
  const isInstalled = ["node_modules", ".pnp.cjs"].some((file) => existsSync(join(location.rootPath, file)));
  return { ...location, manager: packingManager(target) ?? (isInstalled ? location.manager : "npm") };
}
