import { rmSync } from "node:fs";
import { expected, PropagateError } from "../errors";
import { titleOf } from "../packages/package";
import { assertConfigured, type Project } from "../packages/project";
import type { Update } from "../plan/update";
import { toPlan } from "../plan/view";
import { createRegistry } from "../tools/registry";
import { toBatches } from "./batches";
import { checkFirst } from "./checks/checks";
import { recheckAfterWait, recheckBranches } from "./checks/recheck";
import type { Run } from "./context";
import { assertDistTag } from "./dist-tag";
import { fingerprintOf } from "./edits";
import type { SessionOptions, Summary } from "./events";
import { forgetRun, statePaths } from "./journal/directory";
import { Journal, readProgress } from "./journal/journal";
import { withLock } from "./journal/lock";
import { type Header, JOURNAL_FORMAT } from "./journal/records";
import { placeFinder } from "./places";
import type { Prepared } from "./prepared";
import { schedule } from "./scheduler";
import { Session } from "./session";
import { git } from "./steps/git";
import { install } from "./steps/install";
import { poll } from "./steps/poll";
import { publish } from "./steps/publish";
import { save } from "./steps/save";
import { runScripts } from "./steps/script";
import { summarise } from "./summary";

const WAYS_ON = 'Run "propagate resume" to go on with it, or "propagate abort" to give it up.';

export async function startRun({ project, plan, named }: Prepared, options: SessionOptions): Promise<Summary> {
  assertConfigured(project);
  assertDistTag(options.tag, plan.updates);
  const paths = statePaths(project.root);
  return inSession(project, options, async (session) => {
    const unfinished = readProgress(paths);
    if (unfinished)
      throw new PropagateError(
        "unfinished-run",
        `A run that began at ${unfinished.header.startedAt} is unfinished.`,
        WAYS_ON,
      );
    session.emit({ type: "plan", plan: toPlan(plan), again: false });

    const planned = new Set(plan.updates.map(({ pkg }) => pkg.directory));
    const packages = project.packages.filter(({ directory }) => planned.has(directory));
    const accepted: string[] = [];
    const header: Header = {
      type: "run",
      formatVersion: JOURNAL_FORMAT,
      startedAt: new Date().toISOString(),
      tag: options.tag,
      allowDirty: options.allowDirty ?? false,
      checks: options.checks ?? true,
      named,
      accepted,
      fingerprints: Object.fromEntries(packages.map((pkg) => [pkg.directory, fingerprintOf(pkg)])),
      origins: plan.origins,
      policy: plan.policy,
      updates: plan.updates,
    };
    const run = toRun(session, project, Journal.start(paths, header));
    await checkFirst(run);
    accepted.push(...run.accepted);
    rmSync(paths.logs, { recursive: true, force: true });
    return carryOut(run);
  });
}

export async function resumeRun(project: Project, options: SessionOptions): Promise<Summary> {
  assertConfigured(project);
  return inSession(project, options, async (session) => {
    const journal = Journal.reopen(statePaths(project.root));
    if (!journal) throw noRun("resume");
    const run = toRun(session, project, journal);
    const { progress } = run;
    assertDistTag(run.tag, progress.updates);
    const isPending = ({ id, publish }: Update): boolean => !(publish && progress.isOver(id, "publish"));
    const updates = progress.updates.filter((update) => progress.active(update.id) && isPending(update));
    session.emit({ type: "plan", plan: toPlan({ updates }), again: false });
    return carryOut(run);
  });
}

export function noRun(verb: string): PropagateError {
  return new PropagateError(
    "no-run",
    `There is no unfinished run, so nothing to ${verb}.`,
    'Start one with "propagate <package>".',
  );
}

async function inSession(
  project: Project,
  options: SessionOptions,
  work: (session: Session) => Promise<Summary>,
): Promise<Summary> {
  if (options.otp !== undefined && !/^\w[\w.-]*$/.test(options.otp)) {
    throw new PropagateError(
      "usage",
      "--otp holds characters that no one-time password has.",
      "Give the code alone, without spaces.",
    );
  }
  const session = new Session(options, project.config.concurrency);
  try {
    return await withLock(statePaths(project.root), () => work(session));
  } catch (error) {
    throw expected(error);
  } finally {
    session.close();
  }
}

function toRun(session: Session, project: Project, journal: Journal): Run {
  const { options, host } = session;
  const { progress } = journal;
  const { header } = progress;
  return {
    session,
    project,
    journal,
    progress,
    paths: statePaths(project.root),
    registry: createRegistry(host),
    placeOf: placeFinder(project, host),
    family: new Set(project.packages.map(({ name }) => name)),
    resumed: journal.isWritten,
    tag: options.tag ?? header.tag,
    allowDirty: options.allowDirty || header.allowDirty,
    checks: options.checks !== false && header.checks,
    accepted: new Set(header.accepted),
    confirmations: new Map(),
    met: new Set(),
    otp: options.otp,
  };
}

async function carryOut(run: Run): Promise<Summary> {
  const { session, progress, journal, paths } = run;
  const batches = toBatches(progress.header.updates, ({ pkg }) => run.placeOf(pkg).pkg.workspace?.directory);
  await schedule(session, batches, async (batch) => {
    await save(run, batch);
    await poll(run, batch);
    await recheckAfterWait(run, batch);
    await install(run, batch);
    await runScripts(run, batch, "build");
    await runScripts(run, batch, "test");
    await recheckBranches(run, batch);
    await git(run, batch);
    await publish(run, batch);
  });
  await Promise.all(run.confirmations.values());

  const summary = summarise(progress);
  if (!session.stopped || !journal.isWritten) forgetRun(paths);
  session.emit({ type: "summary", summary });
  if (!session.stopped && summary.unconfirmed.length === 0) return summary;
  if (!session.stopped) {
    const message = `Left out with a publish whose outcome is unknown: ${summary.unconfirmed.map(titleOf).join(", ")}.`;
    throw new PropagateError(
      "step-failed",
      message,
      'If the registry shows that version, go on with "--bump none"; if it never does, with "--bump current".',
    );
  }

  const { code, message, hint } = expected(session.stopped);
  if (!journal.isWritten) throw new PropagateError(code, message, `${hint} Nothing was changed.`);
  const remedy = code === "interrupted" || code === "quit" ? "" : `${hint}\n`;
  throw new PropagateError(code, message, `${remedy}The run is unfinished. ${WAYS_ON}`);
}
