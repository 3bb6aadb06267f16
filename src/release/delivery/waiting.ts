import type { Waiting } from "../../engine/events";
import type { RunState } from "../../journal/state";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { subjectOf } from "../context";

/** The updates that wait for a merge or for a bot, from the journal alone. */
export function waitingIn(state: RunState): Waiting[] {
  return state.committedAmong(state.updates.map(({ id }) => id)).flatMap((update): Waiting[] => {
    const { id, version } = update;
    const request = state.isDone(id, "merge") ? undefined : state.requestOf(id);
    const wait = state.task(id, request ? "merge" : "bot-release").output?.wait;
    const since = request?.since ?? wait?.since;
    if (since === undefined) return [];
    return [
      {
        ...subjectOf(update),
        version,
        waitsFor: request ? "merge" : "bot",
        since,
        branch: request?.branch ?? null,
        url: request?.url ?? null,
        state: wait?.obstacle ?? null,
        blocks: blockedBy(state, [update]),
      },
    ];
  });
}

/** The packages that cannot go on before these. */
export function blockedBy(state: RunState, updates: readonly Update[]): string[] {
  const reached = new Set(updates.map(({ id }) => id));
  const branch = updates[0] && state.requestOf(updates[0].id)?.branch;
  const titles = new Set<string>();
  for (const { id, after, pkg } of state.updates) {
    if (reached.has(id) || !state.active(id) || !after.some((earlier) => reached.has(earlier))) continue;
    reached.add(id);
    if (branch === undefined || state.requestOf(id)?.branch !== branch) titles.add(titleOf(pkg));
  }
  return [...titles];
}
