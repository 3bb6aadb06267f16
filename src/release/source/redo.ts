// Decides what is done again for work that is out of date, and when the run has to stop instead.

import type { Review, Task } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import { TASK_NAMES, type TaskName } from "../../journal/records";
import type { SourceState } from "../../journal/state";
import { titleOf } from "../../packages/package";
import { writtenVersion } from "../../plan/edits";
import type { Update } from "../../plan/update";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { batchesIn, type RunContext } from "../context";
import type { PublicSource } from "./pushed";
import { BUILD_TASKS, GIT_TASKS, ranOnOther, type Staleness } from "./stale";
import type { Observation } from "./watch";

interface Finding {
  readonly seen: Observation;
  readonly source: SourceState;
  readonly stale: Staleness;
  /** Those of the batch whose tag or commit is public. */
  readonly fixed: readonly PublicSource[];
}

/** Something that rewrites a file all the time would otherwise keep a run going for ever. */
const MOST_REDOS = 5;
/** These are never repeated for a change of the source. */
const SETTLED: readonly TaskName[] = [
  "save",
  "version",
  "realign",
  "poll-published",
  "gate",
  "request",
  "merge",
  "land",
  "end",
];

export class Redos {
  private readonly counts = new Map<number, number>();
  /** The batches that this process has found ready to go out. */
  private readonly verified = new Set<number>();

  constructor(private readonly run: RunContext) {}

  noteVerified({ batch }: Task): void {
    this.verified.add(batch);
  }

  /** Nothing when the task can go ahead all the same. */
  plan(task: Task, open: readonly Update[], finding: Finding): Review | undefined {
    const { state } = this.run;
    const { seen, source, stale, fixed } = finding;
    const [first] = open;
    // All members are packed before the commit is made again.
    if (!first || (task.name === "pack" && source.cause === "packing" && stale.why === "source")) return undefined;
    // An edit that was undone again has left the source as it was pushed.
    const isSettled = (update: Update): boolean =>
      stale.why !== "refused" &&
      fixed.some((one) => one.update === update && one.isAsRecorded) &&
      (source.cause === "edit" || state.mayBePublished(update.id));
    // What gets no version here has nothing to build after its merge.
    const isNeeded = open.some((update) => writtenVersion(update) !== null || !state.isDone(update.id, "land"));
    const updates = open.filter((update) => isNeeded && !isSettled(update));
    const tasks = tasksFor(stale, takesTurns(this.run, task, first), fixed.length > 0);
    const isOutdated = (id: number, name: TaskName): boolean =>
      fixed.length === 0 || stale.why === "refused" ? state.isDone(id, name) : ranOnOther(state, id, name, source);
    if (!updates.some(({ id }) => tasks.some((name) => isOutdated(id, name)))) return undefined;

    const isEdited = stale.why === "source" && source.cause === "edit";
    if (isEdited && seen.source.inGit) this.assertMayChange(task, updates, seen);
    if (!this.mayRepeat(task, seen)) return undefined;
    const title = updates.length > 1 ? seen.scope.label : titleOf(first.pkg);
    const isAmended = updates.some(({ id }) => state.orderOf(id, "postversion") > state.orderOf(id, "commit"));
    const reason =
      isAmended && source.cause === "hook" ? "a postversion script has changed its source" : reasonFor(finding);
    return {
      records: [{ type: "redo", ids: updates.map(({ id }) => id), tasks, approved: !isEdited }],
      notices:
        stale.why === "commit" ? [] : [`${title}: ${reason}, so its earlier steps, such as the build, are done again.`],
      repeats: (other) => other.batch === task.batch && !other.background && !SETTLED.includes(other.name),
    };
  }

  private assertMayChange(task: Task, updates: readonly Update[], seen: Observation): void {
    const { state } = this.run;
    const isUsedBy = ({ id }: Update): boolean =>
      state.task(id, "install").output?.served?.some((one) => updates.some((update) => update.id === one.id)) ?? false;
    const uploaded = state.updates.filter((update) => state.mayBePublished(update.id) && isUsedBy(update));
    if (uploaded.length > 0 && seen.changed.length > 0) {
      throw new PropagateError(
        "checks-failed",
        `${changesIn(seen)}, but the earlier source went into the build of what is uploaded already: ${some(uploaded.map(({ pkg }) => titleOf(pkg)))}.`,
        "Undo or stash the changes, and release them afterwards.",
      );
    }
    // After a failure, an edit is the fix that was asked for.
    const hasFailed = updates.some(({ id }) => TASK_NAMES.some((name) => state.task(id, name).status === "failed"));
    if (task.phase !== "release" || !this.verified.delete(task.batch) || hasFailed) return;
    throw new PropagateError(
      "checks-failed",
      `${changesIn(seen)} after the list of what will go out was made.`,
      "Undo or stash the changes to release what was listed. Going on builds and releases them too.",
    );
  }

  private mayRepeat({ batch }: Task, { source, changed }: Observation): boolean {
    const count = (this.counts.get(batch) ?? 0) + 1;
    this.counts.set(batch, count % (MOST_REDOS + 1));
    if (count <= MOST_REDOS || !source.inGit) return count <= MOST_REDOS;
    const message = `These files keep changing between the steps: ${some(changed.map(printable))}.`;
    throw new PropagateError(
      "checks-failed",
      message,
      "Stop the program that writes them, or list them in .gitignore.",
    );
  }
}

/** Whether other batches are built in the same files, so that this one's save may be taken back for now. */
export function takesTurns(run: RunContext, task: Task, { pkg }: Update): boolean {
  return task.phase === "build" && batchesIn(run, run.targets.of(pkg).scope).length > 1;
}

function tasksFor({ why, needsInstall }: Staleness, realigns: boolean, isPublic: boolean): TaskName[] {
  const git = isPublic ? [] : GIT_TASKS;
  if (why === "tarball") return ["pack"];
  if (why === "commit") return [...git];
  return [
    ...(realigns ? (["align"] as const) : []),
    ...(realigns || needsInstall ? (["install"] as const) : []),
    ...BUILD_TASKS,
    ...git,
  ];
}

function reasonFor({ stale: { why }, source: { cause }, seen }: Finding): string {
  if (why === "dependency") return "it was built against another tarball of a dependency than the one that goes out";
  if (why === "workspace") return "other members of its workspace were built again";
  if (why === "overwritten") return "the scripts of its second install may have overwritten its build";
  if (why === "refused") return "its last tarball was refused";
  if (why === "tarball" || cause === "hook") return "a git hook has changed its source";
  if (cause === "merge") return "a pull request was merged";
  if (cause === "packing") return "its packing scripts have changed files that git tracks";
  return cause === "first" ? "the journal does not say what source it was built from" : changesIn(seen);
}

function changesIn({ changed }: Observation): string {
  return `${changed.length > 0 ? some(changed.map(printable), 3) : "its source"} changed`;
}
