import { PropagateError } from "../../errors";
import type { Update } from "../../plan/update";
import { plainVersion } from "../../plan/version";
import type { Release } from "../../tools/managers";
import type { Viewpoint } from "../../tools/registry";
import type { Batch } from "../batches";
import type { Run } from "../context";
import { type Job, runTask } from "../job";
import type { State } from "../journal/records";
import { mark, toTask } from "../perform";
import { polls, publisherOf } from "../places";
import { probeFor } from "./poll";
import { onRegistry, specifierOf, troubleError, waitFor } from "./wait";

/**
 * Looks once for the version of a publish whose outcome is unknown, and records it as done if it is there and ours.
 * False proves nothing, as a registry may hide an upload; but publishing again is then safe, since it would refuse
 * a second one.
 */
export async function findOut(run: Run, job: Job, update: Update): Promise<boolean> {
  const place = run.placeOf(update.pkg);
  const release = releaseOf(update);
  const view = publisherOf(place)?.view;
  if (!view) {
    if (!polls(place) || (await probeFor(run, job, update, release)()) !== true) return false;
    job.say(`The poll finds ${specifierOf(release)}, so it is not published again.`);
    record(run, update, "done");
    return true;
  }
  const sighting = await run.registry.find(view, release);
  if (sighting.kind === "absent") return false;
  if (sighting.kind !== "live") throw troubleError(release.name, sighting);
  await claim(run, job, update, view);
  return true;
}

/** The registry says that it has the version. Whose it is shows only once it is visible. */
export async function awaitOwn(run: Run, job: Job, update: Update): Promise<void> {
  const view = await awaitVisible(run, job, update);
  if (view) await claim(run, job, update, view);
}

/** An exit code of 0 is no proof, so the run does not end before the registry shows the version. Others go on meanwhile. */
export function confirmLater(run: Run, batch: Batch, update: Update): void {
  const command = `confirm ${specifierOf(releaseOf(update))} on the registry`;
  const confirm = async (): Promise<void> => {
    const failed = await runTask(
      run.session,
      toTask(run, batch, { updates: [update], step: "poll", command }),
      async (job) => {
        await awaitVisible(run, job, update);
        record(run, update, "done");
      },
    );
    if (!failed) return;
    // After so long it is in doubt again, so that a resumed run finds out rather than only waiting more.
    if (failed.error.code === "poll-timeout") record(run, update, "started");
    throw failed.error;
  };
  const stop = (error: unknown): void => run.session.stop(error);
  const confirming = confirm().catch(stop);
  run.confirmations.set(update.id, confirming.then(() => lookOnceMore(run, update)).catch(stop));
}

/** A failure elsewhere ends the wait, but the summary should not doubt a version that is there. */
async function lookOnceMore(run: Run, update: Update): Promise<void> {
  const view = publisherOf(run.placeOf(update.pkg))?.view;
  if (!view || run.progress.stateOf(update.id, "publish") !== "sent" || run.session.host.signal?.aborted) return;
  if ((await run.registry.find(view, releaseOf(update))).kind === "live") record(run, update, "done");
}

/** With the poll off nobody is to wait, but a version that does not show should not pass without a word. */
export async function warnIfUnseen(run: Run, update: Update): Promise<void> {
  const view = publisherOf(run.placeOf(update.pkg))?.view;
  const release = releaseOf(update);
  if (!view || (await run.registry.find(view, release)).kind === "live") return;
  run.session.notice(
    `The registry does not show ${specifierOf(release)} yet. The poll is off, so its publish is taken on trust.`,
  );
}

async function awaitVisible(run: Run, job: Job, update: Update): Promise<Viewpoint | undefined> {
  const place = run.placeOf(update.pkg);
  const release = releaseOf(update);
  const view = publisherOf(place)?.view;
  if (view)
    await waitFor(job, specifierOf(release), place.settings.pollTimeout, onRegistry(run.registry, view, release));
  return view;
}

async function claim(run: Run, job: Job, update: Update, view: Viewpoint): Promise<void> {
  const release = releaseOf(update);
  const specifier = specifierOf(release);
  const verdict = await run.registry.compare(view, release, job.readLog());
  if (verdict === "ours") {
    job.say(`${specifier} is on the registry, with our content.`);
    return record(run, update, "done");
  }
  if (verdict === "foreign") record(run, update, "failed");
  const cause =
    verdict === "foreign" ? "with other content than ours" : "but its content could not be compared with ours";
  const hint = `Look at that version. If it is right, abort this run and go on with "propagate ${release.name} --bump none"; if not, abort and release a higher one.`;
  throw new PropagateError("version-taken", `${specifier} is on the registry already, ${cause}.`, hint);
}

function record(run: Run, update: Update, state: State): void {
  mark(run, { updates: [update], step: "publish" }, state);
}

export function releaseOf({ pkg, version }: Update): Release {
  return { name: pkg.name ?? "", version: plainVersion(version ?? "") };
}
