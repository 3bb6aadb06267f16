// A version that something else publishes comes out only if its commit is pushed.
import { isPublishable, titleOf } from "../../packages/package";
import { isDev } from "../../plan/relations";
import type { Update } from "../../plan/update";
import { some } from "../../text/words";
import { type RunContext, releaseOf } from "../context";
import { goesByRequest } from "../delivery/delivery";
import { polls } from "../targets";
import type { Lister } from "./dependencies";

/** No refusal, as the user may mean to push or publish it by hand during the wait. */
export async function unpushedReleaseNotices(run: RunContext, update: Update, list: Lister): Promise<string[]> {
  const { settings, repository, pkg } = run.targets.of(update.pkg);
  if (update.publish || update.version === null || !isPublishable(pkg)) return [];
  if (!repository || settings.shellCommands.git !== undefined || goesByRequest(run, update)) return [];
  const branch = await repository.branch();
  if (branch === undefined || (await repository.tracking(branch))) return [];
  const waiting = run.state.updates.filter((other) => waitsFor(run, other, update));
  if (!waiting[0]) return [];

  const { name, version } = releaseOf(update);
  const lookup = await list(run.targets.of(waiting[0].pkg), name);
  if (lookup.kind === "found" && lookup.versions.includes(version)) return [];
  const titles = some([...new Set(waiting.map((other) => titleOf(other.pkg)))]);
  return [
    `${titles} will wait for ${name} ${version}, which this run neither publishes nor pushes, as its branch ${branch} has no upstream. Push or publish it yourself during the wait.`,
  ];
}

/** A custom poll may look anywhere, and so does not count. */
function waitsFor({ targets }: RunContext, dependent: Update, { pkg }: Update): boolean {
  const target = targets.of(dependent.pkg);
  const needsIt = dependent.changes.some(
    (change) => change.target === pkg.directory && (!change.linked || (dependent.publish && !isDev(change))),
  );
  return needsIt && target.settings.shellCommands.poll === undefined && polls(target);
}
