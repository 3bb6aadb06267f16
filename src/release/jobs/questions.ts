// The git and publish questions. A tarball is made between a commit and its push, so all of them may come first.

import type { StepQuestion, Task } from "../../engine/workflow";
import { isOff } from "../../packages/settings";
import { distTagOf } from "../../plan/dist-tag";
import type { Update } from "../../plan/update";
import { describeCommit } from "../../steps/commit";
import { describeUpload } from "../../steps/upload";
import { describeCommand, shellCommand } from "../../system/shell";
import { some } from "../../text/words";
import { batchOf, isNonEmpty, type NonEmpty, type RunContext, variablesOf } from "../context";
import { goesByRequest } from "../delivery/delivery";
import { tagsOfCommit } from "../tags";
import { publisherOf, shipsOurTarball, type Target } from "../targets";
import { question } from "./job";

export function describeGitStep(run: RunContext, updates: NonEmpty<Update>): string {
  const tags = [...tagsOfCommit(run, updates).keys()];
  if (!goesByRequest(run, updates[0])) return describeCommit(tags);
  return `commit, open a pull request${tags.length > 0 ? `, tag ${some(tags, 3)} once merged` : ""}`;
}

export function gitQuestion(
  run: RunContext,
  updates: NonEmpty<Update>,
  task: "commit" | "push" | "request",
): StepQuestion {
  return question(run, updates, {
    task,
    step: "git",
    description: describeGitStep(run, updates),
  });
}

export function customGitQuestion(run: RunContext, update: Update, line: string): StepQuestion {
  const description = describeCommand(shellCommand(line, variablesOf(run, update)));
  return question(run, [update], { task: "custom-git", step: "git", description });
}

export function publishQuestion(run: RunContext, update: Update): StepQuestion {
  const { state } = run;
  const input = {
    publisher: publisherOf(run.targets.of(update.pkg)),
    tag: distTagOf(update, state.tag),
    variables: variablesOf(run, update),
  };
  const wasTried =
    state.task(update.id, "upload").status !== undefined || state.task(update.id, "pack").status === "failed";
  return question(run, [update], {
    task: "upload",
    step: "publish",
    description: describeUpload(input),
    verb: wasTried ? "publish again" : "publish",
  });
}

/** All that is still to be asked about the batch's git and publish steps, if a member is packed before the push. */
export function questionsBeforePacking(run: RunContext, task: Task): StepQuestion[] | undefined {
  const { state } = run;
  const active = state.activeAmong(batchOf(run, task));
  const targetOf = ({ pkg }: Update): Target => run.targets.of(pkg);
  const gitOf = (update: Update): string | undefined => targetOf(update).settings.shellCommands.git;
  // An upload that may have got through is looked for first, and only then asked about.
  const published = active.filter(
    (update) =>
      update.publish && !isOff(targetOf(update).settings.shellCommands.publish) && !state.mayBePublished(update.id),
  );
  if (!run.isAsking() || !published.some((update) => gitOf(update) === undefined && shipsOurTarball(targetOf(update))))
    return undefined;

  const builtIn = active.filter((update) => gitOf(update) === undefined && !state.isOver(update.id, "commit"));
  const repositories = new Set(builtIn.map((update) => targetOf(update).repository));
  const commits = [...repositories].map((repository) =>
    builtIn.filter((update) => targetOf(update).repository === repository),
  );
  return [
    ...commits.flatMap((updates) => (isNonEmpty(updates) ? [gitQuestion(run, updates, "commit")] : [])),
    ...active.flatMap((update) => {
      const line = gitOf(update);
      return line === undefined || isOff(line) || state.isOver(update.id, "custom-git")
        ? []
        : [customGitQuestion(run, update, line)];
    }),
    ...published.map((update) => publishQuestion(run, update)),
  ];
}
