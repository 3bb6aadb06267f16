// What a push and a pull request have in common.
import * as v from "valibot";
import { assertNoProblems } from "../../checks/problems";
import { sameBranchProblems } from "../../checks/updates/git";
import { text } from "../../journal/plan-schema";
import type { TaskName } from "../../journal/records";
import type { NonEmpty } from "../../text/lists";
import type { UpdateView } from "../../updates/update-view";
import type { TaskView } from "../task";
import { lacksTag } from "./tagging";

/** The task's updates that have done an earlier task, and have neither done nor declined this one. */
export function dueAfter({ updates, name }: TaskView, earlier: (update: UpdateView) => TaskName): UpdateView[] {
  return updates.filter((update) => update.goesThroughGit && update.isDone(earlier(update)) && !update.isOver(name));
}

/** A rebase or a reset can take the commit off the branch and leave every file of the package as it was. */
export async function findLostCommit(
  updates: NonEmpty<UpdateView>,
  task: "push" | "request",
): Promise<"commit" | undefined> {
  const [first] = updates;
  assertNoProblems(await sameBranchProblems(first));
  const { commit, forRequest } = first.output("commit") ?? {};
  const isOnOwnBranch = first.request || (forRequest && commit?.isOurs && task === "request");
  if (isOnOwnBranch || !commit) return undefined;
  const isOnBranch = await first.repository.contains("HEAD", commit.id);
  return isOnBranch && !(task === "push" && (await lacksTag(updates))) ? undefined : "commit";
}

/** Since when a task waits, and what stood in the way at its last look. */
export const waitSchema = v.object({ since: text, obstacle: v.optional(text) });
