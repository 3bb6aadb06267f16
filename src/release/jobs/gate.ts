// Between the halves of a run that builds first: is every build current, and may it all go out?
import { sortVersionScripts } from "../../checks/scripts";
import type { ReadyTarball, ReadyUpdate } from "../../engine/events";
import type { Review, Task } from "../../engine/workflow";
import type { TaskOutput } from "../../journal/records";
import { walkScripts } from "../../managers/script-calls";
import { MANAGERS } from "../../managers/table";
import { valuesOf } from "../../managers/values";
import { isOff } from "../../packages/settings";
import type { Update } from "../../plan/update";
import type { Invocation } from "../../system/invocations";
import { plural } from "../../text/words";
import { isHeldBack, isNonEmpty, type RunContext, subjectOf } from "../context";
import { copiesLeftIn } from "../copies-left";
import { goesByRequest } from "../delivery/delivery";
import { gitTagOf } from "../tags";
import { shipsOurTarball } from "../targets";
import { about, type JobContext, type JobMaker, reviewed } from "./job";

/** Does nothing but have the batch built again if its source or a dependency's tarball has changed. */
export const verifyJob: JobMaker = (run, task) => {
  const { state } = run;
  const updates = state.activeAmong(task.ids);
  const isPublic = task.ids.some((id) => state.mayBePublished(id) || state.isPushed(id));
  if (!isNonEmpty(updates) || isPublic) return undefined;
  return {
    ...about(run, updates),
    step: "build",
    description: "check that the build is current",
    records: "none",
    silent: true,
    review: reviewed(run, task, updates),
  };
};

export const gateJob: JobMaker = (run, task) => {
  const updates = run.state.activeAmong(task.ids).filter((update) => hasPublicSteps(run, update));
  if (updates.length === 0) return undefined;
  const [ids, subject] = [updates.map(({ id }) => id), { directory: ".", name: null, followUp: false }];
  const message = `Release ${updates.length === 1 ? "this update" : `these ${plural(updates.length, "update")}`}?`;
  return {
    ids,
    subject,
    step: "publish",
    description: "release",
    records: "none",
    silent: true,
    announcement: { type: "ready", updates: updates.map((update) => toReady(run, update)) },
    questions: [{ task: "gate", ids, subject, step: "publish", message, onNo: "stop" }],
    review: () => reviewAll(run),
  };
};

/** A package may have been edited while later ones were built, or while the question was open. */
async function reviewAll(run: JobContext): Promise<Review> {
  for (const [batch, { ids, priority }] of run.batches.entries()) {
    const task: Task = { name: "verify", ids, needs: [], batch, phase: "build", priority };
    const isThatTask = (other: Task): boolean =>
      other.batch === batch && other.phase === "build" && other.name === "verify";
    // The batch's own task fails in the same way, and under the right name.
    const review = await (await verifyJob(run, task))
      ?.review?.()
      .catch((): Review => ({ records: [], repeats: isThatTask }));
    if (review && (review.repeats || review.records.length > 0))
      return { ...review, repeats: review.repeats ?? isThatTask };
  }
  return { records: [] };
}

function hasPublicSteps({ state, targets }: RunContext, { id, pkg, publish }: Update): boolean {
  if (publish) return !state.isDone(id, isHeldBack(state, id) ? "promote" : "upload");
  return !isOff(targets.of(pkg).settings.shellCommands.git) && !state.isPushed(id);
}

function toReady(run: RunContext, update: Update): ReadyUpdate {
  const { version, publish } = update;
  const packed =
    publish && shipsOurTarball(run.targets.of(update.pkg))
      ? run.state.task(update.id, "pack").output?.tarball
      : undefined;
  const oldCopies = copiesLeftIn(run.state, [update]);
  return {
    ...subjectOf(update),
    version,
    publish,
    tarball: packed ? toReadyTarball(packed) : null,
    tag: gitTagOf(run, update) ?? null,
    ...(goesByRequest(run, update) && { pullRequest: true as const }),
    ...(update.refreshes && { lockfileOnly: true as const }),
    ...(!update.followUp && !update.refreshes && !wasTested(run, update) && { untested: true as const }),
    ...(oldCopies.length > 0 && { oldCopies }),
  };
}

function toReadyTarball({
  file: _file,
  integrity: _integrity,
  ...shown
}: NonNullable<TaskOutput["tarball"]>): ReadyTarball {
  return shown;
}

/** Many packages run their tests from `preversion` or `prepublishOnly`, and need no step for it. */
function wasTested({ state, targets }: RunContext, { id, pkg, publish }: Update): boolean {
  if (state.isDone(id, "test")) return true;
  const { manifest, location } = targets.of(pkg);
  const { beforePack, duringPack } = MANAGERS[location.manager].scripts;
  const ran = [
    ...(state.isDone(id, "version") ? sortVersionScripts("", manifest).run : []),
    ...(state.isDone(id, "pack") && publish ? [...beforePack, ...duringPack] : []),
  ];
  const scripts = valuesOf(manifest.scripts);
  return ran.some((name) => walkScripts(scripts[name], scripts).some(startsTestScript));
}

function startsTestScript({ program, args }: Invocation): boolean {
  return /^(npm|pnpm|yarn|bun|node|run-[sp]|npm-run-all)$/.test(program) && args.some(({ text }) => text === "test");
}
