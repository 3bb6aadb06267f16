// A build's output is mostly ignored by git, and so no part of the source. While a run is stopped, it may be removed, or
// built by hand from other source.
import { isInside } from "../files/paths";
import type { Entry } from "../journal/records";
import { publishDirectoryOf } from "../managers/pack";
import { digestOfIgnored, NOTHING_IGNORED } from "../snapshots/ignored";
import type { Environment } from "../system/environment";
import { BUILDS } from "../tasks/shared/keys";
import { hasTarball } from "../updates/tarballs";
import type { UpdateView } from "../updates/update-view";

/** For a run that has stopped. */
export async function ignoredRecords(updates: readonly UpdateView[], env: Environment): Promise<Entry[]> {
  return (await unpackedBuilds(updates, env)).map(({ update, digest }) => ({
    type: "ignored",
    ids: [update.id],
    digest,
  }));
}

/** The updates whose build's output may not be ours any more. A run that was killed has no record of it. */
export async function withOtherIgnored(
  updates: readonly UpdateView[],
  atStop: ReadonlyMap<number, string>,
  env: Environment,
): Promise<UpdateView[]> {
  return (await unpackedBuilds(updates, env))
    .filter(({ update, digest }) => digest !== (atStop.get(update.id) ?? NOTHING_IGNORED))
    .map(({ update }) => update);
}

async function unpackedBuilds(
  updates: readonly UpdateView[],
  env: Environment,
): Promise<{ update: UpdateView; digest: string }[]> {
  const builds: { update: UpdateView; digest: string }[] = [];
  for (const update of updates.filter(
    ({ publish, isActive, mayBePublished }) => publish && isActive && !mayBePublished,
  )) {
    const { repository, location } = update.target;
    const awaitsMerge = update.request && !update.isDone("checkout-merge");
    if (!repository || !BUILDS.some((name) => update.isDone(name)) || hasTarball(update) || awaitsMerge) continue;
    const isWithin = isInside(location.path, publishDirectoryOf(location) ?? location.path);
    // The next step reports a repository that cannot be read.
    const digest = await digestOfIgnored(isWithin ? location.path : repository.root, env).catch(() => undefined);
    if (digest) builds.push({ update, digest });
  }
  return builds;
}
