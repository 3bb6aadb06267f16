// Once a release's tag or commit is public, its source is fixed.
import { join } from "node:path";
import { inspectRemote } from "../../git/inspect";
import { manifestInCommit } from "../../git/manifests";
import type { TaskName } from "../../journal/records";
import { MANIFEST_FILE, versionIn } from "../../packages/manifest";
import { plainVersion } from "../../plan/version";
import type { TtyMode } from "../../system/process";
import type { Progress } from "../../updates/progress";
import { gitTagOf } from "../../updates/tags";
import type { UpdateView } from "../../updates/update-view";

/** The commit whose source an update has to be published from. */
export interface PublicSource {
  readonly update: UpdateView;
  readonly commit: string;
  readonly tag: string | undefined;
  /** False when the user has since moved the tag, or has pushed a fix after a custom git command, or a merge is not built yet. */
  readonly isAsRecorded: boolean;
}

/** Nothing while the run can still commit again and move its tag. */
export async function publicSourceOf(
  update: UpdateView,
  ttyMode: TtyMode | undefined,
): Promise<PublicSource | undefined> {
  const { repository, settings } = update.target;
  if (!repository) return undefined;
  const merged = update.mergedCommit;
  if (merged !== undefined) {
    const isBuiltSince = (name: TaskName): boolean =>
      !update.isDone(name) || update.task(name).order > update.task("checkout-merge").order;
    const isAsRecorded = (["root-build", "build", "test", "pack"] as const).every(isBuiltSince);
    return { update, commit: merged, tag: undefined, isAsRecorded };
  }
  const isBuiltIn = settings.shellCommands.git === undefined;
  const found = await (isBuiltIn ? pushedTag(update, ttyMode) : customCommit(update));
  const recorded = update.output(isBuiltIn ? "commit" : "custom-git")?.commit?.id;
  return found && { ...found, update, isAsRecorded: found.commit === recorded };
}

/** Whether a custom git command may have left its tag on an earlier attempt's commit. */
export function hasDoubtfulTag(update: Progress): boolean {
  const { status, starts } = update.task("custom-git");
  return status === "declined" ? starts > 0 : status === "done" && starts > 1;
}

type Found = Pick<PublicSource, "commit" | "tag"> | undefined;

/** The remote is asked, as a push that failed or was cut short may have got through. */
async function pushedTag(update: UpdateView, ttyMode: TtyMode | undefined): Promise<Found> {
  const { repository } = update;
  const [tag, push] = [gitTagOf(update), update.task("push")];
  if (tag === undefined || !(push.starts > 0 || push.status === "done")) return undefined;
  const branch = update.output("save")?.branch?.name ?? (await repository.branch());
  const tracking = branch === undefined ? undefined : await repository.tracking(branch);
  if (!tracking) return undefined;
  const { failure, tags } = await inspectRemote(repository, tracking.push, ttyMode);
  const isUnknown = failure !== undefined && push.status !== "failed";
  const commit = isUnknown ? await repository.commitOf(`refs/tags/${tag}`) : tags.get(tag);
  return commit === undefined ? undefined : { commit, tag };
}

/** What a custom command did is not known, so the tag is any that it may have made for this version. */
async function customCommit(update: UpdateView): Promise<Found> {
  const { repository, version } = update;
  const recorded = update.output("custom-git")?.commit?.id;
  const manifest = repository.pathOf(join(update.target.pkg.path, MANIFEST_FILE));
  const holdsVersion = async (commit: string): Promise<boolean> =>
    versionIn((await manifestInCommit(repository, commit, manifest)) ?? {}) === version;
  const hasRun = update.isDone("custom-git") || (update.isDeclined("custom-git") && update.wasStarted("custom-git"));
  if (!hasRun || version === null || !(recorded ?? (await holdsVersion("HEAD")))) return undefined;

  const named = await repository.read("tag", "--list", `*${plainVersion(version)}`);
  for (const tag of named.split("\n").filter(Boolean)) {
    const commit = await repository.commitOf(`refs/tags/${tag}`);
    if (commit !== undefined && (await holdsVersion(commit))) return { commit, tag };
  }

  const head = await repository.commitOf("HEAD");
  // A fix counts once it has gone as far as the release commit has.
  const isHeadOut =
    head !== undefined && (!recorded || !(await repository.isPushed(recorded)) || (await repository.isPushed(head)));
  const commit = isHeadOut ? head : recorded;
  return commit === undefined ? undefined : { commit, tag: undefined };
}
