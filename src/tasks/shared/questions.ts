// The steps' questions. A tarball is made between a commit and its push, so all of those on git and the publish may come first.
import type { Step } from "../../engine/events";
import type { StepQuestion } from "../../engine/workflow";
import type { TaskName } from "../../journal/records";
import { titleOf } from "../../packages/package";
import { isOff } from "../../packages/settings";
import { describeCommand, shellCommand } from "../../system/shell";
import { groupBy, isNonEmpty, type NonEmpty } from "../../text/lists";
import { some } from "../../text/words";
import { idsOf } from "../../updates/progress";
import { tagsOfCommit } from "../../updates/tags";
import { publisherOf, shipsOurTarball } from "../../updates/targets";
import type { UpdateView } from "../../updates/update-view";
import { subjectOf } from "../task";
import { describeUpload } from "./publish-command";

export function stepQuestion(
  updates: NonEmpty<UpdateView>,
  { task, step, description, verb = step }: { task: TaskName; step: Step; description: string; verb?: string },
): StepQuestion {
  const subject = subjectOf(updates);
  const message = `${titleOf(subject)}${subject.followUp ? " (follow-up)" : ""}: ${verb} (${description})?`;
  const onNo = step === "save" || step === "publish" ? "leave out" : "skip";
  return { task, ids: idsOf(updates), subject, step, message, onNo };
}

/** The whole git step, the push included. */
export function describeGitStep(updates: NonEmpty<UpdateView>): string {
  const tags = some([...tagsOfCommit(updates).keys()], 3);
  if (!updates[0].goesByRequest) return `commit, ${tags && `tag ${tags}, `}push`;
  return `commit, open a pull request${tags && `, tag ${tags} once merged`}`;
}

export function gitQuestion(updates: NonEmpty<UpdateView>, task: "commit" | "push" | "request"): StepQuestion {
  return stepQuestion(updates, { task, step: "git", description: describeGitStep(updates) });
}

/** The yes to the commit covers one attempt at sending it. */
export function questionsOnSending(updates: NonEmpty<UpdateView>, task: "push" | "request"): StepQuestion[] {
  const [first] = updates;
  return first.task(task).order > first.task("commit").order ? [gitQuestion(updates, task)] : [];
}

export function customGitQuestion(update: UpdateView, line: string): StepQuestion {
  const description = describeCommand(shellCommand(line, update.variables));
  return stepQuestion([update], { task: "custom-git", step: "git", description });
}

export function publishQuestion(update: UpdateView): StepQuestion {
  const wasTried = update.task("upload").status !== undefined || update.task("pack").status === "failed";
  return stepQuestion([update], {
    task: "upload",
    step: "publish",
    description: describeUpload({
      publisher: publisherOf(update.target),
      tag: update.distTag,
      variables: update.variables,
    }),
    verb: wasTried ? "publish again" : "publish",
  });
}

/** All that is still to be asked about the batch's git and publish steps, if a member is packed before the push. */
export function questionsBeforePacking({ batch, options }: UpdateView): StepQuestion[] | undefined {
  if (!options.isAsking()) return undefined;
  const { active } = batch;
  const gitOf = ({ target }: UpdateView): string | undefined => target.settings.shellCommands.git;
  // An upload that may have got through is looked for first, and only then asked about.
  const published = active.filter(
    ({ publish, target, mayBePublished }) =>
      publish && !isOff(target.settings.shellCommands.publish) && !mayBePublished,
  );
  if (!published.some((update) => gitOf(update) === undefined && shipsOurTarball(update.target))) return undefined;

  const builtIn = active.filter((update) => gitOf(update) === undefined && !update.isOver("commit"));
  const commits = [...groupBy(builtIn, ({ target }) => target.repository).values()];
  return [
    ...commits.flatMap((updates) => (isNonEmpty(updates) ? [gitQuestion(updates, "commit")] : [])),
    ...active.flatMap((update) => {
      const line = gitOf(update);
      return line === undefined || isOff(line) || update.isOver("custom-git") ? [] : [customGitQuestion(update, line)];
    }),
    ...published.map(publishQuestion),
  ];
}
