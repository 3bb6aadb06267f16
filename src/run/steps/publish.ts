import { PropagateError } from "../../errors";
import { isOff } from "../../packages/settings";
import { isDev } from "../../plan/relations";
import type { Update } from "../../plan/update";
import { withPublishOptions } from "../../tools/command-line";
import { explainPublishFailure, publishCommand } from "../../tools/managers";
import type { Command } from "../../tools/process";
import { describeCommand, shellCommand, withVariables } from "../../tools/shell";
import type { Batch } from "../batches";
import { assertNothingDangles, plannedAmong } from "../checks/dangling";
import { assertStillCommitted } from "../checks/recheck";
import { assertVersionStands } from "../checks/saved";
import { type Run, variablesIn } from "../context";
import { distTagOf } from "../dist-tag";
import type { Job } from "../job";
import { attempt, mark, perform, type Work } from "../perform";
import { publisherOf } from "../places";
import { awaitNeeds, needsOf } from "./poll";
import { awaitOwn, confirmLater, findOut, warnIfUnseen } from "./publish-outcome";

const HINTS = {
  otp: "The registry wants a one-time password: use a terminal, or pass a fresh one with --otp.",
  credentials: "Log in again, or renew the token, and check that it may publish this package.",
  conflict: "See whether that version is on the registry, and whose it is.",
  unknown: "Mend what its output reports. The next attempt first finds out whether this one reached the registry.",
};

export async function publish(run: Run, batch: Batch): Promise<void> {
  for (const id of batch.ids) {
    const update = run.progress.active(id);
    if (!update?.publish || run.progress.isOver(id, "publish")) continue;
    const state = run.progress.stateOf(id, "publish");
    if (state === "sent") confirmLater(run, batch, update);
    else if (state === undefined || !(await isSettled(run, batch, update)))
      await publishOne(run, batch, update, state !== undefined);
  }
}

/** After an attempt whose outcome is unknown: true when there is no need for another. */
async function isSettled(run: Run, batch: Batch, update: Update): Promise<boolean> {
  const body = async (job: Job): Promise<void> => void (await findOut(run, job, update));
  const answered = await attempt(run, batch, {
    updates: [update],
    step: "publish",
    command: "find out how the last attempt ended",
    body,
  });
  return !answered || run.progress.isOver(update.id, "publish");
}

async function publishOne(run: Run, batch: Batch, update: Update, wasTried: boolean): Promise<void> {
  if (isOff(run.placeOf(update.pkg).settings.shellCommands.publish)) return;
  const linked = update.changes.filter((change) => change.linked && !isDev(change));
  if (!(await awaitNeeds(run, batch, update, needsOf(run, [...linked, ...plannedAmong(run, update)])))) return;

  const work: Work = {
    updates: [update],
    step: "publish",
    command: describeCommand(commandFor(run, update)),
    body: async (job, again) => {
      if (again && run.progress.stateOf(update.id, "publish") !== undefined && (await findOut(run, job, update)))
        return;
      assertVersionStands(run, update);
      await assertStillCommitted(run, update);
      await assertNothingDangles(run, update);
      await send(run, job, update);
    },
  };
  await perform(run, batch, work, wasTried ? "publish again" : "publish");
  if (run.progress.stateOf(update.id, "publish") === "sent") confirmLater(run, batch, update);
}

async function send(run: Run, job: Job, update: Update): Promise<void> {
  const place = run.placeOf(update.pkg);
  const step = { updates: [update], step: "publish" } as const;
  const command = commandFor(run, update);
  const terminal = mayAsk(run) ? "own" : undefined;
  const wasInDoubt = run.progress.mayBePublished(update.id);
  const start = (): ReturnType<Job["attempt"]> => {
    run.session.throwIfStopped();
    mark(run, step, "started");
    return job.attempt(command, { cwd: place.pkg.path, terminal });
  };
  const result = await (terminal ? run.session.withTerminal(start) : start());

  const isKnown = publisherOf(place) !== undefined;
  const cause = explainPublishFailure(result.stdout + result.stderr);
  // Whatever the exit code: a custom command can swallow that of its package manager.
  if (isKnown && cause === "conflict") return awaitOwn(run, job, update);
  if (result.ok) {
    const confirms = isKnown && !isOff(place.settings.shellCommands.poll);
    mark(run, step, confirms ? "sent" : "done");
    return confirms ? undefined : warnIfUnseen(run, update);
  }

  if (cause === "otp") run.otp = undefined;
  // The upload may have gone through all the same: a script after it can fail, and so can the reply.
  const mayHaveArrived = isKnown && cause === undefined;
  if (mayHaveArrived && (await hasArrived(run, job, update))) return;
  if (!mayHaveArrived && !wasInDoubt) mark(run, step, "failed");
  throw job.failure(command, result, isKnown || cause !== undefined ? HINTS[cause ?? "unknown"] : undefined);
}

/** A registry that cannot say is no news beside the failure of the publish itself. */
function hasArrived(run: Run, job: Job, update: Update): Promise<boolean> {
  return findOut(run, job, update).catch((error: unknown) => {
    if (error instanceof PropagateError && error.code === "registry") return false;
    throw error;
  });
}

function mayAsk({ session, otp }: Run): boolean {
  return session.options.lendTerminal !== undefined && otp === undefined;
}

function commandFor(run: Run, update: Update): Command {
  const { settings, site } = run.placeOf(update.pkg);
  const options = { tag: distTagOf(update, run.tag), otp: run.otp, interactive: mayAsk(run) };
  const variables = variablesIn(run, update);
  const custom = settings.shellCommands.publish;
  if (custom === undefined) return withVariables(publishCommand(site.manager, options), variables);
  const { line, env } = withPublishOptions(custom, options);
  const command = shellCommand(line, variables);
  return { ...command, env: { ...command.env, ...env } };
}
