// Whether a release commit can reach its branch in the way that is configured.
import type { Forges } from "../../delivery/forges";
import { labelOf } from "../../files/paths";
import { askForRequest } from "../../git/failures";
import { branchOf, type RemoteBranch } from "../../git/git";
import { inspectRemote } from "../../git/inspect";
import { listTags } from "../../git/tags";
import type { Problem } from "../../managers/problem";
import { isPlaceholder, versionIn } from "../../packages/manifest";
import { isOff } from "../../packages/settings";
import type { TtyMode } from "../../system/process";
import { wantsRequest } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { type Findings, NOTHING } from "../problems";
import { answerOf, notice, opensByHand, refusal } from "./forge-findings";
import { type ForgeNeeds, forgeNeedsOf } from "./forge-needs";

/** Gives a check that asks about each repository once. */
export function deliveryChecker(forges: Forges): (update: UpdateView) => Promise<Findings> {
  const known = new Set<string>();
  return async (update) => {
    const { target } = update;
    const { settings, repository } = target;
    const { git } = settings.shellCommands;
    if (git !== undefined && !isOff(git) && wantsRequest(target, update.options.pullRequest)) {
      const hint = 'Remove that command, or set its "delivery" to "push" and leave out --pull-request.';
      return refusal(`${update.title} has a custom git command, which cannot open a pull request.`, hint);
    }
    if (git !== undefined || !repository) return NOTHING;
    const needs = forgeNeedsOf(update);
    const key = JSON.stringify([repository.root, needs]);
    if (known.has(key) || !(update.options.checks || needs.request || needs.release)) return NOTHING;
    known.add(key);
    return checkRepository(update, forges, needs);
  };
}

/** A plan takes the version of a placeholder from the local tags, and so is wrong if a later one is not fetched. */
export async function checkPlaceholders(
  updates: readonly UpdateView[],
  ttyMode: TtyMode | undefined,
): Promise<Findings> {
  const [first] = updates;
  if (!first?.options.checks) return NOTHING;
  const { origins, policy } = first.options;
  const planned = new Set([...origins, ...updates.map(({ pkg }) => pkg)].map(({ directory }) => directory));
  const bots = (policy.bots ?? []).filter((directory) => planned.has(directory)).map((one) => first.targetOf(one));
  const problems: Problem[] = [];
  for (const git of new Set(
    bots.filter(({ manifest }) => isPlaceholder(versionIn(manifest))).map(({ repository }) => repository),
  )) {
    const upstream = (await git?.presentTracking())?.upstream;
    if (!git || !upstream) continue;
    const local = new Set((await listTags(git)).map(({ name }) => name));
    for (const [tag, commit] of (await inspectRemote(git, upstream, ttyMode)).tags) {
      if (local.has(tag) || !/\d\.\d+\.\d+$/.test(tag) || !(await git.contains("HEAD", commit))) continue;
      problems.push({
        message: `${git.root} lacks the release tag ${tag}, which gives its version.`,
        hint: 'Run "git fetch --tags" there.',
      });
      break;
    }
  }
  return { problems, notices: [] };
}

async function checkRepository(update: UpdateView, forges: Forges, needs: ForgeNeeds): Promise<Findings> {
  const { repository, title } = update;
  const label = labelOf(update.options.root, repository.root);
  const tracking = await repository.presentTracking();
  if (!tracking) {
    const message = `${label} has no upstream, which ${needs.request ? "a pull request" : '"forgeRelease"'} needs.`;
    return needs.request || needs.release ? refusal(message, 'Set one with "git push --set-upstream".') : NOTHING;
  }
  const { remote, ref }: RemoteBranch = needs.request ? tracking.upstream : tracking.push;
  const [base, connection] = [branchOf(ref), await forges.of(repository, remote)];

  if (connection.kind !== "forge") {
    const why =
      connection.kind === "no-token"
        ? connection.message
        : 'If its host is a GitHub, GitLab or Gitea, name it under "forges".';
    if (needs.release || (needs.request && needs.merge))
      return refusal(
        `${label}: ${needs.release ? '"forgeRelease"' : "merging automatically"} needs its forge's API.`,
        why,
      );
    if (needs.request) return opensByHand(label, why);
    return connection.kind === "no-token"
      ? notice(`A protected branch would be found only at its push. ${why}`)
      : NOTHING;
  }
  if (!update.options.checks) return NOTHING;
  const { forge } = connection;
  const isNeeded = needs.request || needs.release;
  return answerOf(label, isNeeded, async () => {
    if (isNeeded) await forge.assertReachable();
    if (!needs.request && (await forge.canPush(base)) === false) {
      const hint = `For each of its packages, ${askForRequest(title)}. Or use --pull-request, which holds for every repository.`;
      return refusal(`${label}: the forge does not let you push to ${base}.`, hint);
    }
    const tip = needs.request && needs.merge ? await repository.commitOf(`refs/remotes/${remote}/${base}`) : undefined;
    const lacks = tip && (await forge.checksOf(tip)).lacks;
    return lacks ? notice(`${label}: a person will have to merge the pull request. ${lacks}`) : NOTHING;
  });
}
