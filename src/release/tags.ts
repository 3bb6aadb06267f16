import { join } from "node:path";
import { defaultTag } from "../conventions/habits";
import { manifestInCommit } from "../git/manifests";
import type { Repository } from "../git/repositories";
import { MANIFEST_FILE, versionIn } from "../packages/manifest";
import { fill } from "../plan/habit";
import type { Update } from "../plan/update";
import type { TagInput } from "../steps/commit";
import { printable } from "../text/printable";
import { some } from "../text/words";
import type { RunContext } from "./context";
import { goesByRequest } from "./delivery/delivery";

/** The git tag that the built-in step gives an update, if any. A journal of format 1 has no habits. */
export function gitTagOf({ targets, state }: RunContext, update: Update): string | undefined {
  const { settings, repository, pkg } = targets.of(update.pkg);
  if (
    update.version === null ||
    update.byBot ||
    !repository ||
    !settings.gitTags ||
    settings.shellCommands.git !== undefined
  )
    return undefined;
  const habit = state.header.habits?.[pkg.directory];
  const form = habit ? habit.tag : defaultTag(pkg, repository.packages.size === 1);
  return form ? fill(form, update.version) : undefined;
}

/** The tags of one commit, each with an update that it is for. One that several commits share goes on the last of them. */
export function tagsOfCommit(run: RunContext, updates: readonly Update[]): Map<string, Update> {
  const { state, targets } = run;
  const tags = new Map(
    updates.flatMap((update) => [gitTagOf(run, update) ?? []].flat().map((tag) => [tag, update] as const)),
  );
  const [first] = updates;
  if (!first || tags.size === 0) return tags;
  const own = new Set(updates.map(({ id }) => id));
  const { repository } = targets.of(first.pkg);
  for (const other of state.committedAmong(state.updates.map(({ id }) => id))) {
    const tag = own.has(other.id) || targets.of(other.pkg).repository !== repository ? undefined : gitTagOf(run, other);
    if (tag === undefined) continue;
    const tagging = taggingTask(run, other);
    if (!state.isOver(other.id, tagging) || state.task(other.id, tagging).output?.tags?.includes(tag)) tags.delete(tag);
  }
  return tags;
}

/** The tags that a finished commit step has made for these updates. */
export function tagsMadeFor(run: RunContext, updates: readonly Update[]): string[] {
  const made = updates.flatMap(
    (update) => run.state.task(update.id, taggingTask(run, update)).output?.tags ?? gitTagOf(run, update) ?? [],
  );
  return [...new Set(made)];
}

/** A shared tag is missing when the commit that it waited for was declined or left out. */
export function missingTagNotices(run: RunContext): string[] {
  const committed = run.state.updates.filter((update) => run.state.isDone(update.id, taggingTask(run, update)));
  const keyOf = (update: Update, tag: string): string => `${tag} in ${run.targets.of(update.pkg).repository?.root}`;
  const made = new Set(committed.flatMap((update) => tagsMadeFor(run, [update]).map((tag) => keyOf(update, tag))));
  const wanted = committed.flatMap((update) => [gitTagOf(run, update) ?? []].flat().map((tag) => keyOf(update, tag)));
  const missing = [...new Set(wanted)].filter((key) => !made.has(key));
  return missing.length === 0
    ? []
    : [
        `Not tagged, as the last commit of that release was not made: ${some(missing)}. Add and push that tag yourself.`,
      ];
}

/** A tag can move while it names our version and none of that is uploaded. */
export async function tagInputsOf(run: RunContext, updates: readonly Update[], git: Repository): Promise<TagInput[]> {
  const tags: TagInput[] = [];
  for (const [name, update] of tagsOfCommit(run, updates)) {
    const manifest = git.pathOf(join(run.targets.of(update.pkg).pkg.path, MANIFEST_FILE));
    const isOurs = versionIn((await manifestInCommit(git, `refs/tags/${name}`, manifest)) ?? {}) === update.version;
    const { tagMessage = [name], signsTag = false } = run.state.header.habits?.[update.pkg.directory] ?? {};
    const sharers = updates.filter((other) => gitTagOf(run, other) === name);
    tags.push({
      name,
      message: tagMessage ? printable(fill(tagMessage, update.version ?? "")) : undefined,
      signs: signsTag,
      mayMove: isOurs && !sharers.some(({ id }) => run.state.mayBePublished(id)),
    });
  }
  return tags;
}

function taggingTask(run: RunContext, update: Update): "commit" | "land" {
  return goesByRequest(run, update) && run.state.task(update.id, "commit").status !== "declined" ? "land" : "commit";
}
