import { script } from "../../steps/script";
import { about, type JobMaker, pendingIn, question, reviewed } from "./job";
import { commandFor, isBuilt, isTested } from "./script-commands";
import { buildSiblings, siblingsBefore } from "./sibling-builds";

/** A build or a test. */
export const scriptJob: JobMaker = (run, task) => {
  const step = task.name === "test" ? "test" : "build";
  const [update] = pendingIn(run, task);
  if (!update || !isBuilt(run, update)) return undefined;
  const command = step === "build" || isTested(run, update) ? commandFor(run, update, step) : undefined;
  if (!command) return undefined;
  const input = { command, cwd: run.targets.of(update.pkg).location.path };
  const description = script.describe(input);
  const earlier = siblingsBefore(run, task, [update], "root-build");
  const siblings = siblingsBefore(run, task, [update], step).filter((one) => !earlier.includes(one));
  return {
    ...about(run, [update]),
    step,
    description,
    records: "both",
    questions: [question(run, [update], { task: step, step, description })],
    review: reviewed(run, task, [update], "build"),
    async run(tools) {
      await buildSiblings(run, siblings, tools);
      await script.run(input, tools);
      return undefined;
    },
  };
};
