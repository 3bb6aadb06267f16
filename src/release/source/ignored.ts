// A build's output is mostly ignored by git, and so no part of the source. While a run is stopped, it may be removed, or
// built by hand from other source.
import { isInside } from "../../files/paths";
import { Git } from "../../git/git";
import { digestOf, digestOfIgnored } from "../../git/source";
import type { Entry } from "../../journal/records";
import { publishDirectoryOf } from "../../managers/pack";
import type { Update } from "../../plan/update";
import type { RunContext } from "../context";

/** For a run that has stopped. */
export async function recordIgnored(run: RunContext): Promise<Entry[]> {
  return (await unpackedBuilds(run)).map(({ update, digest }) => ({ type: "ignored", ids: [update.id], digest }));
}

/** The updates whose build's output may not be ours any more. A run that was killed has no record of it. */
export async function withOtherIgnored(run: RunContext): Promise<Update[]> {
  return (await unpackedBuilds(run))
    .filter(({ update, digest }) => digest !== (run.state.ignoredAtStop.get(update.id) ?? digestOf(new Map())))
    .map(({ update }) => update);
}

async function unpackedBuilds({ state, targets, host }: RunContext): Promise<{ update: Update; digest: string }[]> {
  const builds: { update: Update; digest: string }[] = [];
  for (const update of state.updates.filter(({ id, publish }) => publish && state.active(id))) {
    const { id, pkg } = update;
    const isBuilt = state.isDone(id, "build") || state.isDone(id, "root-build");
    if (
      !isBuilt ||
      state.isDone(id, "pack") ||
      state.mayBePublished(id) ||
      (state.requestOf(id) && !state.isDone(id, "land"))
    )
      continue;
    const { repository, location } = targets.of(pkg);
    if (!repository) continue;
    const isWithin = isInside(location.path, publishDirectoryOf(location) ?? location.path);
    const git = new Git(isWithin ? location.path : repository.root, { env: host.env });
    // The next step reports a repository that cannot be read.
    const digest = await digestOfIgnored(git).catch(() => undefined);
    if (digest) builds.push({ update, digest });
  }
  return builds;
}
