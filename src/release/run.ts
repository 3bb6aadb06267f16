import { rmSync } from "node:fs";
import { neverUploadedNotices } from "../checks/never-uploaded";
import { assertNoProblems } from "../checks/problems";
import { runWorkflow } from "../engine/engine";
import type { SessionOptions, Summary } from "../engine/events";
import { obtainConsent } from "../engine/questions";
import type { Session } from "../engine/session";
import { expected, PropagateError } from "../errors";
import { forgetRun, statePaths } from "../journal/directory";
import { Journal, readState } from "../journal/journal";
import { withLock } from "../journal/lock";
import { titleOf } from "../packages/package";
import { assertConfigured, type Project } from "../packages/project";
import { assertNoTypos } from "../packages/unmatched";
import { assertDistTag } from "../plan/dist-tag";
import type { Update } from "../plan/update";
import { toPlan } from "../plan/view";
import { some } from "../text/words";
import { breakingProblems } from "./checking/bumps";
import { postversionProblems } from "./checking/postversion";
import { checkAtStart } from "./checking/start";
import { consentFor } from "./checking/working-tree";
import { isHeldBack, type Prepared, type RunContext } from "./context";
import { waitingIn } from "./delivery/waiting";
import { headerOf } from "./header";
import { chooseHeldBack, PENDING_TAG } from "./held-back";
import { isPostversionDue } from "./jobs/postversion";
import { createContext, inSession } from "./services";
import { recordIgnored, withOtherIgnored } from "./source/ignored";
import { BUILD_TASKS } from "./source/stale";
import { uncommittedSubmodules } from "./submodules";
import { summarise } from "./summary";
import { missingTagNotices } from "./tags";
import { createWorkflow } from "./workflow";

const WAYS_ON = 'Run "propagate resume" to go on with it, or "propagate abort" to give it up.';

export async function startRun(prepared: Prepared, options: SessionOptions): Promise<Summary> {
  const { project, plan } = prepared;
  const { tag, allowDirty = false, checks = true, strategy = project.config.strategy } = options;
  assertConfigured(project);
  assertDistTag(tag, plan.updates);
  assertNoTypos(
    project,
    plan.updates.map(({ pkg }) => pkg),
  );
  const paths = statePaths(project.root);
  return whileLocked(project, async () => {
    const unfinished = readState(paths);
    if (unfinished)
      throw new PropagateError(
        "unfinished-run",
        `A run that began at ${unfinished.header.startedAt} is unfinished.`,
        WAYS_ON,
      );

    return inSession(project, options, { asksSteps: strategy === "stepwise" }, async (session, services) => {
      session.emit({ type: "plan", plan: toPlan(plan), again: false });
      const held =
        strategy === "together" ? await chooseHeldBack(services, plan.updates, options) : { ids: [], notices: [] };
      const journal = Journal.start(
        paths,
        headerOf(prepared, { strategy, tag, allowDirty, checks, heldBack: held.ids }),
      );
      recordFlags(journal, { ...options, tag: undefined });
      const run = createContext(session, services, journal);
      const { notices, untracked, ...found } = await checkAtStart(run, session.slots, plan);
      const problems = [...found.problems, ...(checks ? breakingProblems(prepared) : [])];
      const unsent = checks ? await neverUploadedNotices(prepared, run.targets, run.registry) : [];
      session.throwIfStopped();
      for (const notice of [...notices, ...unsent, ...(problems.length === 0 ? held.notices : [])])
        session.notice(notice);
      const redacted = problems.map(({ message, hint }) => ({ message: session.redact(message), hint }));
      assertNoProblems(redacted, "Nothing was changed. Fix that, and run the command again.");
      await obtainConsent(session, journal, consentFor(untracked));
      for (const directory of [paths.logs, paths.undone]) rmSync(directory, { recursive: true, force: true });
      return carryOut(session, journal, run);
    });
  });
}

export async function resumeRun(project: Project, options: SessionOptions): Promise<Summary> {
  assertConfigured(project);
  return whileLocked(project, async () => {
    const journal = Journal.reopen(statePaths(project.root));
    if (!journal) throw noRun("resume");
    const { state } = journal;
    const { strategy } = state.header;
    if (options.strategy !== undefined && options.strategy !== strategy) {
      throw new PropagateError(
        "usage",
        `The run began as ${strategy}, and cannot change its strategy.`,
        "Resume it without one.",
      );
    }
    assertDistTag(options.tag ?? state.tag, state.updates);

    return inSession(project, options, { asksSteps: strategy === "stepwise" }, async (session, services) => {
      recordFlags(journal, options);
      const uploadedAhead = state.activeAmong(state.header.heldBack).filter(({ id }) => !state.isDone(id, "push"));
      if (options.pullRequest && uploadedAhead.length > 0) {
        const titles = some(uploadedAhead.map(({ pkg }) => titleOf(pkg)));
        session.notice(
          `--pull-request does not apply to what is uploaded ahead of its push: ${titles}. Have those commits merged unchanged, and pull.`,
        );
      }
      const isOut = ({ id }: Update): boolean =>
        isHeldBack(state, id) ? state.isDone(id, "promote") : state.isPublished(id);
      const updates = state.updates.filter((update) => state.active(update.id) && !isOut(update));
      session.emit({ type: "plan", plan: toPlan({ updates, habits: state.header.habits }), again: false });
      const requests = new Set(waitingIn(state).flatMap(({ url, branch }) => url ?? branch ?? []));
      if (requests.size > 0) session.notice(`Proposed already, and not opened again: ${some([...requests])}.`);
      const run = createContext(session, services, journal);
      for (const update of updates.filter((one) => isPostversionDue(run, one)))
        assertNoProblems(await postversionProblems(run, update));
      for (const { id, pkg } of await withOtherIgnored(run)) {
        journal.add({ type: "redo", ids: [id], tasks: BUILD_TASKS, approved: true });
        session.notice(
          `${titleOf(pkg)}: its build's output may have changed since the run stopped, so it is built again.`,
        );
      }
      return carryOut(session, journal, run);
    });
  });
}

export function noRun(verb: string): PropagateError {
  return new PropagateError(
    "no-run",
    `There is no unfinished run, so nothing to ${verb}.`,
    'Start one with "propagate <package>".',
  );
}

/** These hold for the rest of the run, but `pullRequest` can be taken back. */
function recordFlags(journal: Journal, { tag, pullRequest, autoMerge, runTests }: SessionOptions): void {
  const changesDelivery = pullRequest !== undefined && pullRequest !== journal.state.pullRequest;
  if (tag !== undefined || changesDelivery || autoMerge || runTests)
    journal.add({ type: "options", tag, pullRequest, autoMerge, runTests, untrackedFiles: [] });
}

function whileLocked({ root }: Project, work: () => Promise<Summary>): Promise<Summary> {
  return withLock(statePaths(root), work).catch((error: unknown) => Promise.reject(expected(error)));
}

async function carryOut(session: Session, journal: Journal, run: RunContext): Promise<Summary> {
  await runWorkflow(session, journal, createWorkflow(run));
  if (!session.stopped) for (const notice of missingTagNotices(run)) session.notice(notice);
  const submodules = await uncommittedSubmodules(run);
  const summary = { ...summarise(run.state, !session.stopped), ...(submodules.length > 0 && { submodules }) };
  if (!session.stopped || !journal.isWritten) forgetRun(run.paths);
  else for (const record of await recordIgnored(run)) journal.add(record);
  session.emit({ type: "summary", summary });
  if (!session.stopped) return assertSettled(summary);

  const { code, message, hint } = expected(session.stopped);
  if (!journal.isWritten) throw new PropagateError(code, message, `${hint} Nothing was changed.`);
  const remedy = code === "interrupted" || code === "quit" ? "" : `${hint}\n`;
  throw new PropagateError(code, message, `${remedy}The run is unfinished. ${WAYS_ON}`);
}

/** A package that was left out after its upload is no success. */
function assertSettled(summary: Summary): Summary {
  const { unconfirmed, pending } = summary;
  if (unconfirmed.length > 0) {
    const message = `Left out with a publish whose outcome is unknown: ${some(unconfirmed.map(titleOf))}.`;
    throw new PropagateError(
      "step-failed",
      message,
      'If the registry shows that version, go on with "--bump none"; if it never does, with "--bump current".',
    );
  }
  if (!pending) return summary;
  const message = `Left out, but uploaded under the dist-tag ${PENDING_TAG}: ${some(pending.map(titleOf))}.`;
  throw new PropagateError(
    "step-failed",
    message,
    'Release a higher version of each, or make this one current with "npm dist-tag add" once its dependencies are out.',
  );
}
