import { expected, PropagateError } from "../../errors";
import type { Entry, TaskName, TaskOutput } from "../../journal/records";
import { lifecycleCommands } from "../../managers/scripts";
import type { Update } from "../../plan/update";
import type { StepTools } from "../../steps/step";
import { version } from "../../steps/version";
import { printable } from "../../text/printable";
import { some } from "../../text/words";
import { assertVersionStands } from "../checking/publish";
import { type RunContext, variablesOf } from "../context";
import { looksSecret } from "../source/classify";
import { builtSince, stampEntryPoints } from "../version-scripts/built";
import {
  changesSince,
  forgetSnapshot,
  readSnapshot,
  saveSnapshot,
  stage,
  takeSnapshot,
  unstage,
} from "../version-scripts/snapshot";
import { recordOf, takeBack, takeBackKilled } from "../version-scripts/take-back";
import { versionScriptsOf } from "../version-scripts/which";
import { about, type JobMaker, pendingIn, reviewed } from "./job";

const LATER: readonly TaskName[] = ["build", "test", "pack", "draft", "commit", "upload"];

/** It does not ask: people pipe their answers. It runs once, however often the build is done again. */
export const versionJob: JobMaker = async (run, task) => {
  const { state } = run;
  const [update] = pendingIn(run, task);
  if (!update) return undefined;
  // A run that has gone past this point without it, as one with a journal of format 1 has, does not come back.
  const isPast = LATER.some((name) => state.task(update.id, name).wasStarted || state.isOver(update.id, name));
  if (isPast && !state.task(update.id, "version").wasStarted) return undefined;
  const names = (await versionScriptsOf(run, update)).run;
  if (names.length === 0) return undefined;

  const commands = lifecycleCommands(run.targets.of(update.pkg).location, names, undefined);
  const input = { names, commands, variables: variablesOf(run, update) };
  const review = reviewed(run, task, [update], "build");
  const records: Entry[] = [];
  return {
    ...about(run, [update]),
    step: "version",
    description: version.describe(input),
    records: "both",
    async review() {
      const found = (await review?.()) ?? { records: [] };
      return { ...found, afterwards: async () => [...records, ...((await found.afterwards?.()) ?? [])] };
    },
    async run(tools) {
      const target = run.targets.of(update.pkg);
      const before = stampEntryPoints(target);
      const { tracked = [], ...output } = await runOnce(run, update, tools, records, () => version.run(input, tools));
      const built = builtSince(before, target, names, tracked);
      return { ...output, ...(built.length > 0 && { built }) };
    },
  };
};

/** Adds to `records` what the scripts changed, and gives the tracked files among it. When they fail, it is taken back at once. */
async function runOnce(
  run: RunContext,
  update: Update,
  tools: StepTools,
  records: Entry[],
  runScripts: () => Promise<void>,
): Promise<TaskOutput & { readonly tracked?: readonly string[] }> {
  const target = run.targets.of(update.pkg);
  const { repository } = target;
  const attempt = (): Promise<void> => runScripts().then(() => assertVersionKept(run, update));
  if (!repository) return attempt().then(() => ({}));

  const killed = readSnapshot(run, update.id);
  if (killed) {
    tools.say("The last attempt was cut short. The scripts may run twice: first only to find the files that it wrote.");
    // Ignore a failure here, as the attempt that follows reports its own.
    const tryScripts = (): Promise<void> => runScripts().catch((error: unknown) => void expected(error));
    await takeBackKilled(run, killed, await takeSnapshot(run, target, repository), tryScripts);
  }
  const snapshot = await takeSnapshot(run, target, repository);
  saveSnapshot(run, update.id, snapshot);
  try {
    await attempt();
  } catch (error) {
    const files = await takeBack(run, snapshot);
    forgetSnapshot(run, update.id);
    if (files.length > 0)
      tools.say(`Took back the changes to ${some(files.map(printable))}. Copies are in ${run.paths.undone}.`);
    throw error;
  }

  // `git add --all` also stages work in progress that is no part of the release.
  const { changes, staged, tracked } = await changesSince(run, snapshot);
  const own = new Set(
    changes
      .filter(({ path, before }) => before !== null || !looksSecret(repository.root, path))
      .map(({ path }) => path),
  );
  await unstage(
    run,
    snapshot,
    staged.filter((path) => !own.has(path)),
  );
  // Outside the package, the release commit takes only what is staged.
  const outside = tracked.filter((path) => repository.ownerOf(path) !== target.pkg && !staged.includes(path));
  await stage(run, snapshot, outside);
  if (changes.length > 0) records.push(recordOf([update.id], changes));
  return { staged: [...staged.filter((path) => own.has(path)), ...outside], tracked };
}

function assertVersionKept(run: RunContext, update: Update): void {
  try {
    assertVersionStands(run, update);
  } catch (error) {
    const { code, message } = expected(error);
    const hint = 'Keep its scripts from changing the version, or set "versionScripts" to false for this package.';
    throw new PropagateError(code, `After its version scripts, ${message}`, hint);
  }
}
