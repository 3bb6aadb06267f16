import type { Consent } from "../engine/workflow";
import { PropagateError } from "../errors";
import { isOnOlderLine, parseVersion } from "../plan/version";
import { some } from "../text/words";
import type { UpdateView } from "../updates/update-view";
import type { TaskType } from "./task";

declare module "../journal/records" {
  interface TaskOutputs {
    "take-bot-version": undefined;
  }
}

/** Has the rest planned again, where the bot has released another version than was expected. */
export const takeBotVersionTask: TaskType<"take-bot-version"> = {
  shownAs: "poll",
  records: "none",
  needsNoSlot: true,
  work({ updates: [update] }) {
    const released = update?.output("bot-release")?.released;
    if (!update?.isActive || released === undefined || released === update.release.version) return undefined;
    return {
      updates: [update],
      description: `take ${released}`,
      silent: true,
      check: async () => consentToBreak(update, released),
      replan: { version: released },
    };
  },
};

function consentToBreak(update: UpdateView, released: string): Consent | undefined {
  const [planned, real] = [parseVersion(update.version), parseVersion(released)];
  const dependents = update.batch.everyUpdate.filter(
    ({ isActive, changes }) => isActive && changes.some(({ target }) => target === update.pkg.directory),
  );
  if (!planned || !real || !isOnOlderLine(planned, real) || dependents.length === 0) return undefined;
  const news = `The bot has released ${update.title} as ${released}, a breaking version, where ${planned.text} was expected.`;
  const titles = some([...new Set(dependents.map(({ title }) => title))]);
  return {
    question: { kind: "breaking", message: `${news}\nMove ${titles} to it?`, choices: ["yes", "no", "quit"] },
    refusal: new PropagateError(
      "checks-failed",
      news,
      `To move ${titles} to it, resume and answer yes; --yes is not enough.`,
    ),
  };
}
