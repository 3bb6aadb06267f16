import { PropagateError } from "../../errors";
import { readManifest, versionIn } from "../../packages/manifest";
import { isOff } from "../../packages/settings";
import { isDev } from "../../plan/relations";
import type { Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import { withPublishOptions } from "../../tools/command-line";
import { explainPublishFailure, publishCommand } from "../../tools/managers";
import type { Command } from "../../tools/process";
import { describeCommand, environmentOf, shellCommand } from "../../tools/shell";
import type { Batch } from "../batches";
import { assertNothingDangles, plannedAmong } from "../checks/dangling";
import { type Run, variablesIn } from "../context";
import { distTagOf } from "../dist-tag";
import type { Job } from "../job";
import { attempt, mark, perform, type Work } from "../perform";
import { publisherOf } from "../places";
import { awaitNeeds, needsOf } from "./poll";
import { awaitOwn, confirmLater, findOut } from "./publish-outcome";

const HINTS = {
  otp: "The registry wants a one-time password: use a terminal, or pass a fresh one with --otp.",
  credentials: "Log in again, or renew the token, and check that it may publish this package.",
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
  const start = (): ReturnType<Job["attempt"]> => {
    run.session.throwIfStopped();
    mark(run, step, "started");
    return job.attempt(command, { cwd: place.pkg.path, terminal });
  };
  const result = await (terminal ? run.session.withTerminal(start) : start());

  const isKnown = publisherOf(place) !== undefined;
  if (result.ok) return mark(run, step, isKnown && !isOff(place.settings.shellCommands.poll) ? "sent" : "done");

  const cause = explainPublishFailure(result.stdout + result.stderr);
  if (cause === "otp") run.otp = undefined;
  if (isKnown && cause === "conflict") return awaitOwn(run, job, update);
  // The upload may have gone through all the same: a script after it can fail, and so can the reply.
  if (isKnown && cause === undefined && (await findOut(run, job, update))) return;
  mark(run, step, "failed");
  throw job.failure(command, result, cause === "otp" || cause === "credentials" ? HINTS[cause] : undefined);
}

function mayAsk({ session, otp }: Run): boolean {
  return session.options.lendTerminal !== undefined && otp === undefined;
}

function commandFor(run: Run, update: Update): Command {
  const { settings, site } = run.placeOf(update.pkg);
  const options = { tag: distTagOf(update, run.tag), otp: run.otp, interactive: mayAsk(run) };
  const variables = variablesIn(run, update);
  const custom = settings.shellCommands.publish;
  if (custom === undefined) {
    const command = publishCommand(site.manager, options);
    return { ...command, env: { ...environmentOf(variables), ...command.env } };
  }
  const { line, env } = withPublishOptions(custom, options);
  const command = shellCommand(line, variables);
  return { ...command, env: { ...command.env, ...env } };
}

/** Hours can lie between save and publish, and a checkout of another branch with them. */
function assertVersionStands(run: Run, update: Update): void {
  const { path, directory } = run.placeOf(update.pkg).pkg;
  const manifest = readManifest(path, directory) ?? {};
  const present = `${manifest.name}@${plainVersion(versionIn(manifest) ?? "")}`;
  const planned = `${update.pkg.name}@${plainVersion(update.version ?? "")}`;
  if (present === planned) return;
  const message = `${directory}/package.json is now ${present}, where ${planned} was saved.`;
  throw new PropagateError("manifest-changed", message, "Bring back what was saved.");
}
