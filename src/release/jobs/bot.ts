import type { Consent } from "../../engine/workflow";
import { PropagateError } from "../../errors";
import { runFetch } from "../../git/fetch";
import { isPlaceholder, versionIn } from "../../packages/manifest";
import { isPublishable, titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { isOnOlderLine, parseVersion, plainVersion } from "../../plan/version";
import { botRelease } from "../../steps/bot-release";
import { some } from "../../text/words";
import { plannedVersion, type RunContext } from "../context";
import { adoptVersion } from "../leave-out";
import { writtenChanges } from "../save-edits";
import { publisherOf } from "../targets";
import { about, type JobMaker, pendingIn } from "./job";

export const botReleaseJob: JobMaker = (run, task) => {
  const { state, registry } = run;
  const [update] = pendingIn(run, task);
  const present = update && parseVersion(update.pkg.version);
  if (!update || !present || update.version === null || !isPublishable(update.pkg)) return undefined;
  const target = run.targets.of(update.pkg);
  const input = {
    name: update.pkg.name ?? "",
    present,
    changes: writtenChanges(state, update).flatMap((change) => {
      const takes = change.kind === "carried" ? undefined : parseVersion(plannedVersion(run, change.target));
      return takes ? [{ ...change, takes }] : [];
    }),
    registry,
    context: publisherOf(target),
    seconds: target.settings.pollTimeout,
    since: state.task(update.id, task.name).output?.wait?.since,
  };
  return {
    ...about(run, [update]),
    step: "poll",
    description: botRelease.describe(input),
    records: "end",
    waits: true,
    async run(tools) {
      if (!state.isPushed(update.id))
        tools.notice(
          `${input.name}: its git step has not run, so commit and push its ranges yourself for the bot to release them.`,
        );
      const released = await botRelease.run(input, tools);
      // The next plan takes the version from the bot's tag. Without it, the checks say what to do.
      if (target.repository && isPlaceholder(versionIn(target.manifest)))
        await runFetch(target.repository, ["--quiet", "--tags"], tools.ttyMode);
      return { released };
    },
  };
};

/** Plans the rest again, where the bot has released another version than was expected. */
export const adoptJob: JobMaker = (run, task) => {
  const [update] = run.state.activeAmong(task.ids);
  const released = update && run.state.task(update.id, "bot-release").output?.released;
  if (!update || released === undefined || released === plainVersion(update.version ?? "")) return undefined;
  return {
    ...about(run, [update]),
    step: "poll",
    description: `take ${released}`,
    records: "none",
    silent: true,
    check: async () => consentToBreak(run, update, released),
    replan: () => adoptVersion(run, update, released),
  };
};

function consentToBreak({ state }: RunContext, update: Update, released: string): Consent | undefined {
  const [expected, real] = [parseVersion(update.version), parseVersion(released)];
  const dependents = state.updates.filter(
    ({ id, changes }) => state.active(id) && changes.some(({ target }) => target === update.pkg.directory),
  );
  if (!expected || !real || !isOnOlderLine(expected, real) || dependents.length === 0) return undefined;
  const news = `The bot has released ${titleOf(update.pkg)} as ${released}, a breaking version, where ${expected.text} was expected.`;
  const titles = some([...new Set(dependents.map(({ pkg }) => titleOf(pkg)))]);
  return {
    question: { kind: "breaking", message: `${news}\nMove ${titles} to it?`, choices: ["yes", "no", "quit"] },
    refusal: new PropagateError(
      "checks-failed",
      news,
      `To move ${titles} to it, resume and answer yes; --yes is not enough.`,
    ),
  };
}
