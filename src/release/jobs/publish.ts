import { assertNoProblems } from "../../checks/problems";
import type { TaskOutput } from "../../journal/records";
import { specifierOf } from "../../managers/release";
import { isOff } from "../../packages/settings";
import { distTagOf } from "../../plan/dist-tag";
import type { Update } from "../../plan/update";
import { poll } from "../../steps/poll";
import { postpublish } from "../../steps/postpublish";
import { promote } from "../../steps/promote";
import type { StepTools } from "../../steps/step";
import { type UploadInput, upload } from "../../steps/upload";
import { danglingNow } from "../checking/dependencies";
import { assertNotOvertaken, assertVersionStands, finalRegistryCheck } from "../checking/publish";
import { isHeldBack, type RunContext, releaseOf, variablesOf } from "../context";
import { PENDING_TAG } from "../held-back";
import { withSetAside } from "../packing/reapply";
import { assertAsDrafted } from "../source/same-source";
import { inspectedPath } from "../tarballs";
import { polls, publisherOf, shipsOurTarball } from "../targets";
import { about, type JobMaker, pendingIn, reviewed, watched } from "./job";
import { isOverdue } from "./pack";
import { pollInput } from "./poll";
import { publishQuestion } from "./questions";

export const uploadJob: JobMaker = async (run, task) => {
  const { state } = run;
  const [update] = state.activeAmong(task.ids);
  if (!update?.publish || (state.isDone(update.id, "upload") && !isOverdue(run, update))) return undefined;
  const target = run.targets.of(update.pkg);
  if (isOff(target.settings.shellCommands.publish)) return undefined;
  const isHeld = isHeldBack(state, update.id);
  const input = uploadInput(run, update);
  const isKnown = input.publisher.kind !== "unknown";
  const hasScripts =
    input.publisher.kind === "built-in" && (await run.managers.afterUpload(target.location, input.tag)).length > 0;
  let found: "taken" | "hidden" | undefined;

  async function check(update: Update): Promise<undefined> {
    if (isHeld) await assertAsDrafted(run, update);
    if (shipsOurTarball(target)) inspectedPath(run, update);
    else assertVersionStands(run, update);
    if (!run.checks || !isKnown) return;
    const trustsPlan = isHeld || target.settings.shellCommands.poll === undefined;
    const [version, dangling] = await Promise.all([
      finalRegistryCheck(run, update),
      danglingNow(run, update, trustsPlan),
    ]);
    assertNoProblems([...version.problems, ...dangling]);
    found = version.found;
  }

  return {
    ...about(run, [update]),
    step: "publish",
    description: upload.describe(input),
    records: "both",
    continues: hasScripts && !isHeld,
    questions: [publishQuestion(run, update)],
    wasTried: state.task(update.id, "upload").status !== undefined,
    inDoubt: input.inDoubt,
    // The uploads of `together` start side by side, once every tarball has been held against its commit.
    review: isHeld ? undefined : reviewed(run, task, [update], "publish"),
    check: () => check(update),
    run: async (tools) =>
      (found === "taken" && (await upload.recover(input, tools))) ||
      upload.run({ ...input, inDoubt: input.inDoubt || found === "hidden" }, tools),
    recover: (tools) => (isKnown ? upload.recover(input, tools) : askThePoll(run, update, tools)),
  };
};

export const postpublishJob: JobMaker = async (run, task) => {
  const { state } = run;
  const [update] = pendingIn(run, task);
  // Without a tarball of this run's, the version went out through the manager's own publish, which ran the scripts.
  if (!update || !state.isDone(update.id, "upload") || !state.isDone(update.id, "pack")) return undefined;
  const { location, settings } = run.targets.of(update.pkg);
  if (settings.shellCommands.publish !== undefined) return undefined;
  const commands = await run.managers.afterUpload(location, distTagOf(update, state.tag));
  if (commands.length === 0) return undefined;
  const input = { release: releaseOf(update), commands, variables: variablesOf(run, update) };
  return {
    ...about(run, [update]),
    step: "publish",
    description: postpublish.describe(input),
    records: "both",
    review: watched(run, task, [update], "publish"),
    run: (tools) => withSetAside(run, update.id, () => postpublish.run(input, tools)).then(() => undefined),
  };
};

export const promoteJob: JobMaker = (run, task) => {
  const { state, registry } = run;
  const [update] = pendingIn(run, task);
  if (!update || !state.isDone(update.id, "upload")) return undefined;
  const publisher = publisherOf(run.targets.of(update.pkg));
  const input = { release: releaseOf(update), publisher, registry, from: PENDING_TAG, to: state.tag ?? "latest" };
  return {
    ...about(run, [update]),
    step: "promote",
    description: promote.describe(input),
    records: "both",
    check: async () => void (input.to === "latest" && (await assertNotOvertaken(run, update))),
    run: (tools) => promote.run(input, tools).then(() => undefined),
  };
};

function uploadInput(run: RunContext, update: Update): UploadInput {
  const { state, managers, registry, host } = run;
  const { id } = update;
  const target = run.targets.of(update.pkg);
  const isHeld = isHeldBack(state, id);
  const commits = (["commit", "custom-git", "draft"] as const).map((name) => state.task(id, name).output?.commit?.id);
  return {
    release: releaseOf(update),
    publisher: publisherOf(target),
    managers,
    registry,
    variables: variablesOf(run, update),
    tag: isHeld ? PENDING_TAG : distTagOf(update, state.tag),
    packed: shipsOurTarball(target) && state.isDone(id, "pack") ? () => inspectedPath(run, update) : undefined,
    gitHead: state.mergedCommitOf(id) ?? commits.find(Boolean),
    inDoubt: state.mayBePublished(id),
    sharesPassword: isHeld,
    repeats: (host.env.npm_config_fetch_retries ?? host.env.NPM_CONFIG_FETCH_RETRIES) !== "0",
    isConfirmedLater: isHeld || !isOff(target.settings.shellCommands.poll),
    seconds: target.settings.pollTimeout,
  };
}

/** Where a custom command may have published to is not known, but the poll knows where to look. */
async function askThePoll(run: RunContext, update: Update, tools: StepTools): Promise<TaskOutput | undefined> {
  const release = releaseOf(update);
  if (!polls(run.targets.of(update.pkg)) || !(await poll.recover(pollInput(run, update, [release]), tools)))
    return undefined;
  tools.say(`The poll finds ${specifierOf(release)}, so it is not published again.`);
  return { upload: "visible" };
}
