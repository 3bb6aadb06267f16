// `abort` offers to reject what the run has staged. That frees the numbers, and lets its commits be taken back.
import type { Session } from "../engine/session";
import { expected, PropagateError } from "../errors";
import type { Journal } from "../journal/journal";
import type { TaskEntry } from "../journal/records";
import { specifierOf } from "../managers/release";
import { loadProject } from "../packages/project";
import { lookupError, secondFactorError } from "../registry/errors";
import { createRegistry, type Registry } from "../registry/registry";
import { decideStage, stageStateOf } from "../registry/stages";
import { plural } from "../text/words";
import { type Progress, progressOf } from "../updates/progress";
import { RunView } from "../updates/run-view";
import { hasTarball, inspectedPath, stagedRelease } from "../updates/tarballs";
import { publisherOf, resolveTargets } from "../updates/targets";
import type { UpdateView } from "../updates/update-view";

type Finding =
  /** The registry holds nothing of ours, has published it, or leaves that in doubt. `unseen` is for someone else to reject. */
  | { readonly kind: "gone" | "published" | "doubtful" | "unseen" }
  | { readonly kind: "staged"; readonly reject: () => Promise<void> };

/** What the journal is to say of the upload from now on. */
const RECORDS: Partial<Record<Finding["kind"], Pick<TaskEntry, "status" | "code" | "output">>> = {
  gone: { status: "failed", code: "rejected" },
  published: { status: "done", output: { upload: "visible" } },
  doubtful: { status: "started" },
};

const KEEPS_RUN = 'The run is kept. Run "propagate abort" again; a no to its question leaves the versions staged.';

/** Brings the journal up to date with the registry, and gives the updates whose stages it has rejected. */
export async function rejectStages(session: Session, journal: Journal, root: string): Promise<Progress[]> {
  const staged = progressOf(journal.state).filter(({ mayAwaitApproval }) => mayAwaitApproval);
  const record = ({ id }: Progress, kind: Finding["kind"]): void => {
    const fields = RECORDS[kind];
    if (fields) journal.add({ type: "task", ids: [id], task: "upload", ...fields });
  };
  const registry = createRegistry(session.host);
  let view: RunView | undefined;
  /** Finding a registry takes a scan. Where that or the registry fails, the user can still leave the stage and go on. */
  async function find({ id }: Progress): Promise<Finding> {
    try {
      view ??= viewOf(session, journal, root);
      const update = view.updates[id];
      return update ? await lookAt(update, registry, session) : { kind: "unseen" };
    } catch (error) {
      return { kind: "staged", reject: () => Promise.reject(error) };
    }
  }

  const found = await Promise.all(staged.map(async (update) => ({ update, ...(await find(update)) })));
  for (const { update, kind } of found) record(update, kind);
  const open = found.filter((one) => one.kind === "staged");
  const updates = open.map(({ update }) => update);
  if (open.length === 0 || !(await agrees(session, updates))) return [];

  // Dependents go first, so that a stop leaves no stage that could never be approved.
  for (const { update, reject } of open.toReversed()) {
    await reject().catch((error: unknown) => {
      const { code, message, hint } = expected(error);
      throw new PropagateError(code, message, `${code === "interrupted" ? "" : `${hint} `}${KEEPS_RUN}`);
    });
    record(update, "gone");
  }
  return updates;
}

function viewOf({ host }: Session, { state }: Journal, root: string): RunView {
  const project = loadProject(root);
  return new RunView(state, project, resolveTargets(project, host));
}

async function lookAt(update: UpdateView, registry: Registry, session: Session): Promise<Finding> {
  const { release } = update;
  const publisher = publisherOf(update.target);
  const state = await stageStateOf(registry, publisher, stagedRelease(update));
  if (state.kind === "denied" || state.kind === "unreachable") throw lookupError(release.name, state);
  if (state.kind === "rejected" || state.kind === "foreign") return { kind: "gone" };
  // One that was seen staged may be missing because it is approved, and does not show yet.
  if (state.kind === "missing") return { kind: update.output("upload") ? "doubtful" : "gone" };
  if (state.kind === "published") {
    const author =
      hasTarball(update) && (await registry.compare(publisher, release, { tarball: inspectedPath(update) }));
    return { kind: author === "foreign" ? "gone" : "published" };
  }
  const listed = "stage" in state ? state.stage : undefined;
  const id = listed?.id ?? (state.kind === "blocked" ? update.output("upload")?.stageId : undefined);
  if (id === undefined) return { kind: "unseen" };

  const action = `reject ${specifierOf(release)}`;
  const reject = async (): Promise<void> => {
    const outcome = await session.secondFactor.authenticate({
      to: await registry.destination(publisher),
      action,
      send: (proof) => decideStage(registry, publisher, { id, decision: "reject" }, proof),
    });
    if (outcome.kind === "done" || (outcome.kind === "gone" && state.kind === "blocked")) return;
    if (outcome.kind === "challenge") throw secondFactorError("registry", action);
    if (outcome.kind === "denied" || outcome.kind === "unreachable") throw lookupError(release.name, outcome);
    if (outcome.kind === "forbidden")
      throw new PropagateError("registry", `This login may not ${action}.`, "Log in as one of its maintainers.");
    throw new PropagateError(
      "registry",
      `The registry refuses to ${action} now.`,
      "Someone may just have approved it.",
    );
  };
  return { kind: "staged", reject };
}

/** Where the input has ended, the answer is no. */
async function agrees(session: Session, updates: readonly Progress[]): Promise<boolean> {
  if (session.options.yes) return true;
  const list = updates
    .map(
      (one) =>
        `  ${specifierOf(one.release)}${one.isDone("push") ? ", whose commit and tag are pushed already" : ""}\n`,
    )
    .join("");
  const ending = updates.length === 1 ? "it, which frees its number" : "them, which frees their numbers";
  const message = `The run has ${plural(updates.length, "staged version")}:\n${list}Reject ${ending}?`;
  const answer = await session
    .ask({ kind: "reject", message, choices: ["yes", "no"] })
    .catch((error: unknown) => (expected(error).code === "input-ended" ? "no" : Promise.reject(error)));
  return answer === "yes";
}
