// Hours can lie between the first checks and the first public act, and a colleague's release or push with them.
import { labelOf } from "../../files/paths";
import { inspectRemote } from "../../git/inspect";
import type { Repository } from "../../git/repositories";
import type { Problem } from "../../managers/problem";
import { isOff } from "../../packages/settings";
import type { Registry } from "../../registry/registry";
import { Slots } from "../../system/limiter";
import type { TtyMode } from "../../system/process";
import { groupBy } from "../../text/lists";
import { gitTagOf } from "../../updates/tags";
import { hasTarball, inspectedPath } from "../../updates/tarballs";
import { publisherOf, shipsOurTarball } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { remoteProblems, tagProblems } from "../git";
import { gitChecksApply } from "./git";
import { finalRegistryCheck, takenError } from "./publish";
import type { CheckServices } from "./services";

/**
 * Checks the registry and the remotes again for the updates that are not public yet. `pushing` is a repository that is
 * about to be pushed, and so needs no question: its remote refuses what does not fit.
 */
export async function problemsBeforePublic(
  updates: readonly UpdateView[],
  services: CheckServices,
  pushing?: Repository,
): Promise<Problem[]> {
  const open = updates.filter(isStillPrivate);
  const inGit = open.filter((update) => gitChecksApply(update) && update.target.repository !== pushing);
  const slots = new Slots(services.ttyMode ? 1 : REMOTES_AT_ONCE);
  const found = await Promise.all([
    versionProblems(open, services.registry),
    ...[...groupBy(inGit, ({ repository }) => repository)].map(([repository, own]) =>
      slots.use(() => problemsOnRemote(repository, own, services.ttyMode)),
    ),
  ]);
  return found.flat();
}

/** What would have the registry refuse these versions, which should be known before their tags are pushed. */
export async function versionProblems(updates: readonly UpdateView[], registry: Registry): Promise<Problem[]> {
  const isChecked = (update: UpdateView): boolean =>
    update.publish && isStillPrivate(update) && !isOff(update.target.settings.shellCommands.publish);
  const found = updates.filter(isChecked).map(async (update): Promise<Problem[]> => {
    const { problems, found } = await finalRegistryCheck(update, registry);
    return found === "taken" ? [...problems, ...(await takenProblems(update, registry))] : problems;
  });
  return (await Promise.all(found)).flat();
}

const REMOTES_AT_ONCE = 8;

function isStillPrivate(update: UpdateView): boolean {
  const hasBegun = (["push", "request", "custom-git"] as const).some((name) => update.wasStarted(name));
  const mayBeOut = update.isStaged ? update.isApproved : update.mayBePublished;
  return update.isActive && !hasBegun && !update.isPushed && !mayBeOut;
}

/** The user may have published the run's own content by hand. */
async function takenProblems(update: UpdateView, registry: Registry): Promise<Problem[]> {
  const { target, release } = update;
  if (shipsOurTarball(target) && hasTarball(update)) {
    const verdict = await registry.compare(publisherOf(target), release, { tarball: inspectedPath(update) });
    return verdict === "ours" ? [] : [takenError(release, "is on the registry already, with other content than ours")];
  }
  // Its packing or its upload compares the content, with nothing pushed before.
  const isComparedLater = update.isSaved && (shipsOurTarball(target) || isOff(target.settings.shellCommands.git));
  return isComparedLater ? [] : [takenError(release, "is on the registry already")];
}

async function problemsOnRemote(
  repository: Repository,
  updates: readonly UpdateView[],
  ttyMode: TtyMode | undefined,
): Promise<Problem[]> {
  const [first] = updates;
  const tracking = await repository.presentTracking();
  if (!first || !tracking) return [];
  const remote = await inspectRemote(repository, tracking.push, ttyMode);
  const isAhead = remote.isAhead && !updates.every(({ goesByRequest }) => goesByRequest);
  const problems = remoteProblems(labelOf(first.options.root, repository.root), [{ ...remote, isAhead }], "commit");

  for (const update of updates) {
    const name = gitTagOf(update);
    if (name === undefined || !remote.tags.has(name)) continue;
    const local = await repository.commitOf(`refs/tags/${name}`);
    // A version that is released as it stands has its tag, and the user may have pushed the run's by hand.
    const mayBeOurs = update.version === update.pkg.version || update.wasStarted("commit");
    const tag = { name, isShared: update.habit?.sharesTag ?? false };
    const facts = { localTags: new Map(), remotes: [remote] };
    problems.push(...tagProblems(update.title, tag, facts, (commit) => mayBeOurs && commit === local));
  }
  return problems;
}
