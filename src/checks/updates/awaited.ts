// A version that something else publishes comes out only if its commit is pushed.
import { isPublishable } from "../../packages/package";
import { isDev } from "../../plan/relations";
import type { Update } from "../../plan/update";
import { some } from "../../text/words";
import { polls } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import type { Lister } from "./dependencies";

/** No refusal, as the user may mean to push or publish it by hand during the wait. */
export async function unpushedReleaseNotices(update: UpdateView, list: Lister): Promise<string[]> {
  const { settings, repository, pkg } = update.target;
  if (update.publish || update.version === null || !isPublishable(pkg)) return [];
  if (!repository || settings.shellCommands.git !== undefined || update.goesByRequest) return [];
  const branch = await repository.branch();
  if (branch === undefined || (await repository.tracking(branch))) return [];
  const waiting = update.batch.everyUpdate.filter((other) => other.isInPlan && waitsFor(other, update));
  if (!waiting[0]) return [];

  const { name, version } = update.release;
  const lookup = await list(waiting[0].target, name);
  if (lookup.kind === "found" && lookup.versions.includes(version)) return [];
  const titles = some([...new Set(waiting.map((other) => other.title))]);
  return [
    `${titles} will wait for ${name} ${version}, which this run neither publishes nor pushes, as its branch ${branch} has no upstream. Push or publish it yourself during the wait.`,
  ];
}

/** A custom poll may look anywhere, and so does not count. */
function waitsFor(dependent: UpdateView, { pkg }: Update): boolean {
  const { target } = dependent;
  const needsIt = dependent.changes.some(
    (change) => change.target === pkg.directory && (!change.linked || (dependent.publish && !isDev(change))),
  );
  return needsIt && target.settings.shellCommands.poll === undefined && polls(target);
}
