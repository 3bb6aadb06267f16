// `abort` offers to reject what the run has staged. That frees the numbers, and lets its commits be taken back.
import type { Session } from "../engine/session";
import { expected, PropagateError } from "../errors";
import type { Journal } from "../journal/journal";
import { specifierOf } from "../managers/release";
import { loadProject } from "../packages/project";
import { lookupError, secondFactorError } from "../registry/errors";
import { createRegistry, type Registry } from "../registry/registry";
import { decideStage, type Stage, type StageState, stageStateOf } from "../registry/stages";
import { plural } from "../text/words";
import { type Progress, progressOf } from "../updates/progress";
import { RunView } from "../updates/run-view";
import { stagedRelease } from "../updates/tarballs";
import { publisherOf, resolveTargets } from "../updates/targets";
import type { UpdateView } from "../updates/update-view";

const KEEPS_RUN = 'The run is kept. Run "propagate abort" again, and answer no to leave them staged.';

/** Brings the journal up to date with the registry, and gives the updates whose stages it has rejected. */
export async function rejectStages(session: Session, journal: Journal, root: string): Promise<Progress[]> {
  if (!progressOf(journal.state).some(mayBeStaged)) return [];
  const registry = createRegistry(session.host);
  const forget = ({ id }: Progress): void =>
    journal.add({ type: "task", ids: [id], task: "upload", status: "failed", code: "rejected" });

  const open: { update: UpdateView; stage: Stage }[] = [];
  for (const { update, state } of await statesOf(session, journal, root, registry)) {
    if (state.kind === "published") {
      journal.add({ type: "task", ids: [update.id], task: "upload", status: "done", output: { upload: "visible" } });
    } else if (holdsNothing(update, state)) forget(update);
    else if ("stage" in state && state.stage) open.push({ update, stage: state.stage });
  }
  if (open.length === 0 || !(await agrees(session, open))) return [];

  // Dependents go first, so that a stop leaves no stage that could never be approved.
  for (const { update, stage } of open.toReversed()) {
    const publisher = publisherOf(update.target);
    const outcome = await session.secondFactor.authenticate({
      to: await registry.destination(publisher),
      action: `reject ${specifierOf(stage)}`,
      send: (proof) => decideStage(registry, publisher, { id: stage.id, decision: "reject" }, proof),
    });
    if (outcome.kind !== "done") {
      const { code, message, hint } = failureOf(stage, outcome);
      throw new PropagateError(code, message, `${hint} ${KEEPS_RUN}`);
    }
    forget(update);
  }
  return open.map(({ update }) => update);
}

function mayBeStaged({ isStaged, mayBePublished, isApproved }: Progress): boolean {
  return isStaged && mayBePublished && !isApproved;
}

/** Finding a registry takes a scan. Where that or the registry fails, the stage is left, and the rest is still undone. */
async function statesOf(
  { host }: Session,
  { state }: Journal,
  root: string,
  registry: Registry,
): Promise<{ update: UpdateView; state: StageState }[]> {
  const found = await attempt(async () => {
    const project = loadProject(root);
    const { updates } = new RunView(state, project, resolveTargets(project, host));
    const look = async (update: UpdateView): Promise<{ update: UpdateView; state: StageState }[]> => [
      { update, state: await stageStateOf(registry, publisherOf(update.target), stagedRelease(update)) },
    ];
    return (await Promise.all(updates.filter(mayBeStaged).map((update) => attempt(() => look(update))))).flat();
  });
  return found;
}

function attempt<T>(work: () => Promise<T[]>): Promise<T[]> {
  return work().catch((error: unknown) => (expected(error).code === "interrupted" ? Promise.reject(error) : []));
}

/** A stage that the run may have approved is missing too, until its version shows. */
function holdsNothing(update: Progress, state: StageState): boolean {
  if (state.kind === "rejected" || state.kind === "foreign") return true;
  return state.kind === "missing" && state.status === undefined && !update.wasStarted("approve");
}

/** Where the input has ended, the answer is no. */
async function agrees(session: Session, open: readonly { stage: Stage }[]): Promise<boolean> {
  if (session.options.yes) return true;
  const list = open.map(({ stage }) => `  ${specifierOf(stage)}\n`).join("");
  const ending = open.length === 1 ? "it, which frees its number" : "them, which frees their numbers";
  const message = `The run has ${plural(open.length, "staged version")}:\n${list}Reject ${ending}?`;
  const answer = await session
    .ask({ kind: "reject", message, choices: ["yes", "no"] })
    .catch((error: unknown) => (expected(error).code === "input-ended" ? "no" : Promise.reject(error)));
  return answer === "yes";
}

function failureOf(stage: Stage, outcome: Awaited<ReturnType<typeof decideStage>>): PropagateError {
  const act = `reject ${specifierOf(stage)}`;
  if (outcome.kind === "challenge") return secondFactorError("registry", act);
  if (outcome.kind === "denied" || outcome.kind === "unreachable") return lookupError(stage.name, outcome);
  if (outcome.kind === "forbidden")
    return new PropagateError("registry", `This login may not ${act}.`, "Log in as one of its maintainers.");
  return new PropagateError("registry", `The registry refuses to ${act} now.`, "Someone may just have approved it.");
}
