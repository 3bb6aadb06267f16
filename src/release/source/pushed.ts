// Once a release's tag or commit is public, its source is fixed.

import { join } from "node:path";
import { inspectRemote } from "../../git/inspect";
import { manifestInCommit } from "../../git/manifests";
import type { Repository } from "../../git/repositories";
import type { TaskName } from "../../journal/records";
import { MANIFEST_FILE, versionIn } from "../../packages/manifest";
import type { Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import type { RunContext } from "../context";
import { gitTagOf } from "../tags";
import { BUILD_TASKS } from "./stale";

/** The commit whose source an update has to be published from. */
export interface PublicSource {
  readonly update: Update;
  readonly commit: string;
  readonly tag: string | undefined;
  /** False when the user has since moved the tag, or has pushed a fix after a custom git command, or a merge is not built yet. */
  readonly isAsRecorded: boolean;
}

/** Nothing while the run can still commit again and move its tag. */
export async function publicSourceOf(run: RunContext, update: Update): Promise<PublicSource | undefined> {
  const { repository, settings } = run.targets.of(update.pkg);
  if (!repository) return undefined;
  const { state } = run;
  const merged = state.mergedCommitOf(update.id);
  if (merged !== undefined) {
    const isBuiltSince = (name: TaskName): boolean =>
      !state.isDone(update.id, name) || state.orderOf(update.id, name) > state.orderOf(update.id, "land");
    return { update, commit: merged, tag: undefined, isAsRecorded: BUILD_TASKS.every(isBuiltSince) };
  }
  const isBuiltIn = settings.shellCommands.git === undefined;
  const found = await (isBuiltIn ? pushedTag(run, update, repository) : customCommit(run, update, repository));
  const recorded = run.state.task(update.id, isBuiltIn ? "commit" : "custom-git").output?.commit?.id;
  return found && { ...found, update, isAsRecorded: found.commit === recorded };
}

/** Whether a custom git command may have left its tag on an earlier attempt's commit. */
export function hasDoubtfulTag({ state }: RunContext, { id }: Update): boolean {
  const { status, wasStarted, wasRepeated } = state.task(id, "custom-git");
  return Boolean(status === "declined" ? wasStarted : status === "done" && wasRepeated);
}

type Found = Pick<PublicSource, "commit" | "tag"> | undefined;

/** The remote is asked, as a push that failed or was cut short may have got through. */
async function pushedTag(run: RunContext, update: Update, repository: Repository): Promise<Found> {
  const tag = gitTagOf(run, update);
  const push = run.state.task(update.id, "push");
  if (tag === undefined || !(push.wasStarted || push.status === "done")) return undefined;
  const branch = run.state.task(update.id, "save").output?.branch?.name ?? (await repository.branch());
  const tracking = branch === undefined ? undefined : await repository.tracking(branch);
  if (!tracking) return undefined;
  const { failure, tags } = await inspectRemote(repository, tracking.push, run.ttyMode);
  const isUnknown = failure !== undefined && push.status !== "failed";
  const commit = isUnknown ? await repository.commitOf(`refs/tags/${tag}`) : tags.get(tag);
  return commit === undefined ? undefined : { commit, tag };
}

/** What a custom command did is not known, so the tag is any that it may have made for this version. */
async function customCommit({ state, targets }: RunContext, update: Update, repository: Repository): Promise<Found> {
  const task = state.task(update.id, "custom-git");
  const manifest = repository.pathOf(join(targets.of(update.pkg).pkg.path, MANIFEST_FILE));
  const holdsVersion = async (commit: string): Promise<boolean> =>
    versionIn((await manifestInCommit(repository, commit, manifest)) ?? {}) === update.version;
  const hasRun = task.status === "done" || (task.status === "declined" && task.wasStarted);
  if (!hasRun || update.version === null || !(task.output?.commit ?? (await holdsVersion("HEAD")))) return undefined;

  const named = await repository.read("tag", "--list", `*${plainVersion(update.version)}`);
  for (const tag of named.split("\n").filter(Boolean)) {
    const commit = await repository.commitOf(`refs/tags/${tag}`);
    if (commit !== undefined && (await holdsVersion(commit))) return { commit, tag };
  }
  const recorded = task.output?.commit?.id;
  const head = await repository.commitOf("HEAD");
  // A fix counts once it has gone as far as the release commit has.
  const isHeadOut =
    head !== undefined && (!recorded || !(await repository.isPushed(recorded)) || (await repository.isPushed(head)));
  const commit = isHeadOut ? head : recorded;
  return commit === undefined ? undefined : { commit, tag: undefined };
}
