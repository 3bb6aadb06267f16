import type { Forges } from "../../delivery/forges";
import { labelOf } from "../../files/paths";
import { groupBy } from "../../text/lists";
import type { UpdateView } from "../../updates/update-view";
import { type Findings, gather, joinFindings, NOTHING } from "../problems";
import { answerOf, opensByHand, refusal } from "./forge-findings";
import { forgeNeedsOf } from "./forge-needs";

/** A resumed run may have another environment. Finds a missing or refused token that its remaining steps need. */
export async function checkTokens(updates: readonly UpdateView[], forges: Forges): Promise<Findings> {
  const inGit = updates.filter(
    ({ goesThroughGit, target }) =>
      goesThroughGit && target.repository && target.settings.shellCommands.git === undefined,
  );
  const found = await gather(
    [...groupBy(inGit, ({ repository }) => repository)].map(([repository, own]) => async () => {
      const [first] = own;
      const need = own.map(needOf).find(Boolean);
      const opens = own.some((update) => update.goesByRequest && !update.isOver("request"));
      if (!first || !(need || opens)) return NOTHING;
      const tracking = await repository.presentTracking();
      const target = opens ? tracking?.upstream : tracking?.push;
      const remote = own.find(({ request }) => request)?.request?.remote ?? target?.remote;
      const connection = remote === undefined ? undefined : await forges.of(repository, remote);
      const label = labelOf(first.options.root, repository.root);
      if (connection?.kind === "no-token")
        return need
          ? refusal(`${label}: ${need} needs its forge's API.`, connection.message)
          : opensByHand(label, connection.message);
      if (connection?.kind !== "forge" || !first.options.checks) return NOTHING;
      return answerOf(label, true, () => connection.forge.assertReachable().then(() => NOTHING));
    }),
  );
  return joinFindings(found);
}

/** What remains of an update that cannot be done without its forge. */
function needOf(update: UpdateView): string | undefined {
  const { request, options } = update;
  if (request?.number !== undefined && !update.isDone("merge")) return `the wait for ${request.url}`;
  const needs = forgeNeedsOf(update);
  if (needs.release && !update.isOver("forge-release")) return '"forgeRelease"';
  return needs.merge && options.checks && needs.request && !update.isOver("request")
    ? "merging automatically"
    : undefined;
}
