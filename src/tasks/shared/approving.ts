// What the tasks of a staged version have in common.
import { assertNotOvertaken, takenError } from "../../checks/updates/publish";
import type { CheckServices } from "../../checks/updates/services";
import type { StepTools } from "../../engine/step-tools";
import { PropagateError } from "../../errors";
import { specifierOf } from "../../managers/release";
import { type Approval, approveStage } from "../../registry/approval";
import { stageProblem } from "../../registry/errors";
import type { Registry } from "../../registry/registry";
import { type StageState, stageStateOf } from "../../registry/stages";
import { printable } from "../../text/printable";
import { aside, some } from "../../text/words";
import { inspectedPath, stagedRelease } from "../../updates/tarballs";
import { publisherOf } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { awaitVersion } from "./polling";

/** Those that are staged, and that the run does not know to be approved. */
export function awaitingApproval(updates: readonly UpdateView[]): UpdateView[] {
  return updates.filter(
    (update) => update.isActive && update.isStaged && update.isDone("upload") && !update.isApproved,
  );
}

/** Throws where the version can never be approved. */
export async function stateOf(update: UpdateView, registry: Registry): Promise<StageState> {
  const state = await stageStateOf(registry, publisherOf(update.target), stagedRelease(update));
  const problem = stageProblem(update.release, state);
  if (!problem) return state;
  const hint = state.kind === "denied" ? "" : ' "propagate abort" then frees the numbers of what is still staged.';
  throw new PropagateError(problem.code, problem.message, problem.hint + hint);
}

export async function assertApprovable(update: UpdateView, services: CheckServices): Promise<undefined> {
  if ((await stateOf(update, services.registry)).kind !== "published") await assertNotOvertaken(update, services);
}

/** With `onlyAsks`, nobody is asked for the second factor: the answer says whether that would be worth it. */
export function approve(
  update: UpdateView,
  registry: Registry,
  tools: StepTools,
  { onlyAsks }: { readonly onlyAsks: boolean },
): Promise<Approval> {
  const { release, target } = update;
  const input = { publisher: publisherOf(target), release, look: () => stateOf(update, registry), onlyAsks };
  return approveStage(registry, { ...input, seconds: target.settings.pollTimeout }, tools);
}

export async function sayWhoApproves(
  { target, batch }: UpdateView,
  obstacle: "challenge" | "forbidden",
  registry: Registry,
  tools: StepTools,
): Promise<void> {
  const writers = (await registry.writers(publisherOf(target))) ?? [];
  const open = awaitingApproval(batch.everyUpdate).map(({ release }) => specifierOf(release));
  const who = `a maintainer${aside(some(writers.map(printable), 5))}`;
  const why =
    obstacle === "forbidden" ? "This login may not approve" : "Nobody can be asked for the second factor here";
  const what = `${open.join(", ")}${open.length > 1 ? ", in that order" : ""}`;
  tools.notice(
    `${why}, so ${who} must approve ${what}. "propagate --approve" does that. The run waits, and pushes each commit once its version shows.`,
    "approval",
  );
}

/** Waits until someone has approved it, and it shows. */
export async function awaitApproval(update: UpdateView, registry: Registry, tools: StepTools): Promise<void> {
  const { release, target } = update;
  const poll = { registry, context: publisherOf(target), seconds: target.settings.pollTimeout };
  await awaitVersion({ ...release, isStaged: true }, poll, tools);
  await assertOurs(update, registry);
}

/** Someone may have rejected the run's tarball, and released another under its number. */
export async function assertOurs(update: UpdateView, registry: Registry): Promise<void> {
  const { release, target } = update;
  const verdict = await registry.compare(publisherOf(target), release, { tarball: inspectedPath(update) });
  if (verdict === "foreign") throw takenError(release, "is on the registry, with other content than ours");
}
