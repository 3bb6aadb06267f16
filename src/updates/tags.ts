import { defaultTag } from "../conventions/habits";
import { fill } from "../plan/habit";
import { groupBy } from "../text/lists";
import { some } from "../text/words";
import type { UpdateView } from "./update-view";

/** The git tag that the built-in step gives an update, if any, or that it would give another version. */
export function gitTagOf(update: UpdateView, version = update.version): string | undefined {
  const { settings, repository, pkg } = update.target;
  if (version === null || update.byBot || !repository || !settings.gitTags || settings.shellCommands.git !== undefined)
    return undefined;
  const form = update.habit ? update.habit.tag : defaultTag(pkg, repository.packages.size === 1);
  return form ? fill(form, version) : undefined;
}

/** The tags of one commit, each with the updates that it is for. One that several commits share goes on the last of them. */
export function tagsOfCommit(updates: readonly UpdateView[]): Map<string, UpdateView[]> {
  const tagged = updates.filter((update) => gitTagOf(update) !== undefined);
  const tags = groupBy(tagged, (update) => gitTagOf(update) ?? "");
  const [first] = tagged;
  if (!first) return tags;

  const own = new Set(updates);
  for (const other of first.batch.everyUpdate) {
    const isNeighbour = other.goesThroughGit && !own.has(other) && other.target.repository === first.target.repository;
    const tag = isNeighbour ? gitTagOf(other) : undefined;
    if (tag === undefined) continue;
    const tagging = taggingTask(other);
    if (!other.isOver(tagging) || other.output(tagging)?.tags?.includes(tag)) tags.delete(tag);
  }
  return tags;
}

/** The tags that a finished commit step has made for these updates. */
export function tagsMadeFor(updates: readonly UpdateView[]): string[] {
  // The members of a workspace share one list.
  const lists = new Set(updates.map((update) => update.output(taggingTask(update))?.tags ?? gitTagOf(update) ?? []));
  return [...new Set([...lists].flat())];
}

/** A shared tag is missing when the commit that it waited for was declined or left out. */
export function missingTagNotices(updates: readonly UpdateView[]): string[] {
  const committed = updates.filter((update) => update.isInPlan && update.isDone(taggingTask(update)));
  const missing = [...groupBy(committed, ({ target }) => target.repository?.root)].flatMap(([root, own]) => {
    const made = new Set(tagsMadeFor(own));
    const wanted = new Set(own.flatMap((update) => gitTagOf(update) ?? []));
    return [...wanted].filter((tag) => !made.has(tag)).map((tag) => `${tag} in ${root}`);
  });
  if (missing.length === 0) return [];
  return [
    `Not tagged, as the last commit of that release was not made: ${some(missing)}. Add and push that tag yourself.`,
  ];
}

function taggingTask(update: UpdateView): "commit" | "checkout-merge" {
  return update.goesByRequest && !update.isDeclined("commit") ? "checkout-merge" : "commit";
}
