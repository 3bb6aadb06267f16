// Which updates go through a pull request.
import { requestBranchName } from "../../git/request-branch";
import type { RunState } from "../../journal/state";
import { titleOf } from "../../packages/package";
import { writtenVersion } from "../../plan/edits";
import type { Update } from "../../plan/update";
import { batchesIn, isHeldBack, type RunContext } from "../context";
import type { Target } from "../targets";

export function wantsRequest({ settings }: Target, isFlagged: boolean): boolean {
  return isFlagged || settings.delivery === "pull-request";
}

/** The members of a batch share a commit, so one that wants a request decides for all. What has begun stays as it began. */
export function goesByRequest(
  { state, targets, batches }: Pick<RunContext, "state" | "targets" | "batches">,
  { id, pkg }: Update,
): boolean {
  if (state.requestOf(id) || (state.isDone(id, "commit") && state.task(id, "commit").output?.forRequest)) return true;
  if (state.isDone(id, "push") || isHeldBack(state, id)) return false;
  const target = targets.of(pkg);
  if (target.settings.shellCommands.git !== undefined || !target.repository) return false;
  const mates = target.pkg.workspace ? (batches.find(({ ids }) => ids.includes(id))?.ids ?? []) : [id];
  return mates.some((mate) => wantsRequest(targets.of(state.header.updates[mate]?.pkg ?? pkg), state.pullRequest));
}

export function branchNameFor(state: RunState, first: Update, commit: string): string {
  return requestBranchName(`${titleOf(first.pkg)} ${writtenVersion(state.latest(first)) ?? "deps"}`, commit);
}

/** Whether a pull request from that workspace or package is open, or merged and not checked out yet. */
export function isUnderReview(run: RunContext, scope: string): boolean {
  const { state } = run;
  const isOpen = (id: number): boolean =>
    state.requestOf(id) !== undefined && !state.isDone(id, "land") && state.committedAmong([id]).length > 0;
  return state.hasRequests && batchesIn(run, scope).flat().some(isOpen);
}
