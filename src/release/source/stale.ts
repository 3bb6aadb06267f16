// Decides, from the journal alone, which finished tasks of a batch no longer count.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Task } from "../../engine/workflow";
import type { TaskName, TaskOutput } from "../../journal/records";
import type { RunState, SourceState } from "../../journal/state";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import { batchesIn, batchOf, type RunContext } from "../context";
import { readPacked } from "../tarballs";
import { shipsOurTarball } from "../targets";

export const BUILD_TASKS = ["root-build", "build", "test", "pack"] as const;
export const GIT_TASKS = ["draft", "commit", "push"] as const;

export interface Staleness {
  /**
   * - `source`: it has changed.
   * - `dependency`: another tarball of one goes out than the batch was built against.
   * - `workspace`: an earlier batch in the same files was built again.
   * - `overwritten`: the second install's scripts have changed ignored files, and those are still to be packed.
   * - `refused`: the tarball failed its inspection, and the remedy may lie in the build.
   * - `tarball`: a hook has changed files once more, which only the tarball follows.
   * - `commit`: a build or a postversion script has run since.
   */
  readonly why: "source" | "dependency" | "workspace" | "overwritten" | "refused" | "tarball" | "commit";
  /** Whether the install is out of date too. */
  readonly needsInstall: boolean;
}

const SHRINKWRAP = "npm-shrinkwrap.json";

/** `updates` are those of the task's batch that can still be built again. */
export function stalenessOf(
  run: RunContext,
  task: Task,
  updates: readonly Update[],
  source: SourceState,
): Staleness | undefined {
  const { state } = run;
  const isStale = (names: readonly TaskName[]): boolean =>
    updates.some(({ id }) => names.some((name) => ranOnOther(state, id, name, source)));
  // A journal of format 1 does not say what an install ran on, and most fixes do not concern it.
  const isInstallStale =
    isStale(["install"]) && updates.some(({ id }) => state.task(id, "install").ranOn !== undefined);
  const dependency = updates.map((update) => dependencyChange(run, update)).find(Boolean);
  const because = (why: Staleness["why"]): Staleness => ({
    why,
    needsInstall: isInstallStale || dependency === "repacked" || hasOthersInstall(run, task, updates),
  });
  const builtAt = (id: number): number[] =>
    (["root-build", "build"] as const).filter((name) => state.isDone(id, name)).map((name) => state.orderOf(id, name));
  const wasRefused = ({ id }: Update): boolean =>
    state.task(id, "pack").code === "checks-failed" && builtAt(id).some((at) => at < state.orderOf(id, "pack"));
  const isOverwritten = (update: Update): boolean =>
    (task.name === "pack" || isPackedByCommand(run, update)) &&
    state.task(update.id, "relock").output?.overwrote === true &&
    builtAt(update.id).some((at) => at < state.orderOf(update.id, "relock"));
  const hasRunSinceCommit = ({ id }: Update): boolean =>
    state.isDone(id, "commit") &&
    [...builtAt(id), state.orderOf(id, "postversion")].some((at) => at > state.orderOf(id, "commit"));

  if (isInstallStale || isStale(["root-build", "build", "test", "draft", "commit"])) return because("source");
  if (dependency) return because("dependency");
  if (task.phase === "build" && isOvertaken(run, updates)) return because("workspace");
  if (updates.some(isOverwritten)) return because("overwritten");
  if (isStale(["pack"])) return because(source.packRevision === source.revision ? "source" : "tarball");
  if (task.name === "pack" && updates.some(wasRefused)) return because("refused");
  return updates.some(hasRunSinceCommit) ? because("commit") : undefined;
}

/** The revision that a task has to have run on. */
export function revisionFor(name: TaskName, source: SourceState): string {
  return name === "install" ? source.installRevision : name === "pack" ? source.packRevision : source.revision;
}

export function ranOnOther(state: RunState, id: number, name: TaskName, source: SourceState): boolean {
  return state.isDone(id, name) && state.task(id, name).ranOn !== revisionFor(name, source);
}

/** Whether the lockfile of the latest install in its workspace was written against the real registry for this update. */
export function isRelocked(run: RunContext, { id, pkg }: Update): boolean {
  const { state } = run;
  const siblings = batchesIn(run, run.targets.of(pkg).scope).flat();
  return (
    state.isDone(id, "relock") &&
    siblings.every((other) => state.orderOf(other, "install") < state.orderOf(id, "relock"))
  );
}

/** Whether what its install was served differs, or may differ, from what goes out. */
export function tookOtherTarballs(run: RunContext, { id }: Update): boolean {
  const { state, targets } = run;
  return servedTo(state, id).some((one) => {
    const dependency = state.header.updates[one.id];
    const isPackedByOthers = dependency && !(dependency.publish && shipsOurTarball(targets.of(dependency.pkg)));
    return isPackedByOthers || isRepacked(state, one);
  });
}

function servedTo(state: RunState, id: number): NonNullable<TaskOutput["served"]> {
  return (state.isDone(id, "install") && state.task(id, "install").output?.served) || [];
}

function isRepacked(state: RunState, { id, integrity }: { id: number; integrity: string }): boolean {
  return state.task(id, "pack").output?.tarball?.integrity !== integrity;
}

function isPackedByCommand({ targets }: RunContext, { pkg, publish }: Update): boolean {
  const target = targets.of(pkg);
  return publish && !isOff(target.settings.shellCommands.publish) && !shipsOurTarball(target);
}

/** Whether the update was built against other tarballs than those that go out. */
function dependencyChange(run: RunContext, update: Update): "repacked" | "published" | undefined {
  const { state } = run;
  const { id } = update;
  const served = servedTo(state, id);
  if (served.length === 0) return undefined;
  if (!isRelocked(run, update)) return served.some((one) => isRepacked(state, one)) ? "repacked" : undefined;

  const builtEarlier = BUILD_TASKS.some(
    (name) => state.isDone(id, name) && state.orderOf(id, name) < state.orderOf(id, "relock"),
  );
  return builtEarlier && (tookOtherTarballs(run, update) || hasOtherShrinkwrap(run, update)) ? "published" : undefined;
}

/** A shrinkwrap ships in the tarball, and the registry may keep a dependency elsewhere than was expected. */
function hasOtherShrinkwrap(run: RunContext, update: Update): boolean {
  const path = join(run.targets.of(update.pkg).location.path, SHRINKWRAP);
  const packed =
    existsSync(path) && run.state.isDone(update.id, "pack")
      ? readPacked(run, update).tarball.files.get(SHRINKWRAP)
      : undefined;
  return packed !== undefined && !packed.equals(readFileSync(path));
}

/** Whether an earlier batch of its workspace has been built again since, with this one's saves taken back. */
function isOvertaken(run: RunContext, updates: readonly Update[]): boolean {
  const [first] = updates;
  if (!first || !run.state.isDone(first.id, "align")) return false;
  const batches = batchesIn(run, run.targets.of(first.pkg).scope);
  const earlier = batches
    .slice(
      0,
      batches.findIndex((ids) => ids.includes(first.id)),
    )
    .flat();
  return earlier.some((id) => run.state.orderOf(id, "align") > run.state.orderOf(first.id, "align"));
}

/** Whether what is installed now is that of another batch in the same files. */
function hasOthersInstall(run: RunContext, task: Task, [first]: readonly Update[]): boolean {
  const { state } = run;
  const latest = (ids: readonly number[]): number =>
    ids.reduce((most, id) => Math.max(most, state.orderOf(id, "install"), state.orderOf(id, "relock")), 0);
  const all = first ? batchesIn(run, run.targets.of(first.pkg).scope).flat() : [];
  return latest(all) > latest(batchOf(run, task));
}
