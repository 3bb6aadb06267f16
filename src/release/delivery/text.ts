// What a pull request and a forge's release say. Every name and subject in them stays text.
import { inert } from "../../forges/text";
import type { Git } from "../../git/git";
import { literalPathspec } from "../../git/git";
import { titleOf } from "../../packages/package";
import type { Update } from "../../plan/update";
import { toPlannedUpdate } from "../../plan/view";
import { some } from "../../text/words";
import { batchesBefore, plannedVersion, type RunContext } from "../context";
import { movesOf, writtenChanges } from "../save-edits";

const MOST_LISTED = 30;

/** `subjects` are those of the user's own commits that go with the request. */
export function requestBody(
  run: RunContext,
  batch: number,
  updates: readonly Update[],
  subjects: readonly string[],
): string {
  const { state } = run;
  const origins = state.header.origins.map((pkg) => inert(`${titleOf(pkg)} ${plannedVersion(run, pkg.directory)}`));
  const isOrigin = updates.some(({ origin }) => origin);
  const earlier = new Map(
    batchesBefore(run, batch)
      .flatMap(({ ids }) => state.activeAmong(ids))
      .flatMap(({ id, pkg }) => [state.requestOf(id)?.url ?? []].flat().map((url) => [url, titleOf(pkg)] as const)),
  );
  return paragraphs([
    isOrigin ? `This releases ${some(origins)}.` : `This passes on the release of ${some(origins)}.`,
    updates.flatMap((update) => describeUpdate(run, update)).join("\n"),
    section("It also has these commits:", subjects.map(inert)),
    section(
      "It follows these requests:",
      [...earlier].map(([url, title]) => `${inert(title)}: ${url}`),
    ),
    updates.some((update) => update.version !== null && !update.byBot)
      ? "Opened by Propagate. Once this is merged, the merged commit is released. Please leave the versions as they are."
      : "Opened by Propagate.",
  ]);
}

/** `previous` is the tag of the release before. */
export async function releaseNotes(
  run: RunContext,
  updates: readonly Update[],
  { git, tag, previous }: { git: Git; tag: string; previous: string | undefined },
): Promise<string> {
  const paths = updates.map(({ pkg }) =>
    literalPathspec(run.targets.of(pkg).repository?.pathOf(run.targets.of(pkg).pkg.path) ?? ""),
  );
  const range = `refs/tags/${previous}..refs/tags/${tag}`;
  const log = previous && (await git.tryRead("log", "--no-merges", "--format=%s", range, "--", ...paths));
  const made = run.state.task(updates[0]?.id ?? -1, "commit").output?.commit;
  const own = made?.isOurs ? await git.tryRead("log", "-1", "--format=%s", made.id) : undefined;
  // A squash adds its request's number to the release commit's subject.
  const subjects = (log ?? "").split("\n").filter((subject) => subject !== "" && !(own && subject.startsWith(own)));
  return paragraphs([
    updates.flatMap((update) => describeUpdate(run, update)).join("\n"),
    section("Commits:", subjects.map(inert)),
  ]);
}

function describeUpdate(run: RunContext, update: Update): string[] {
  const { version, ranges } = toPlannedUpdate({ ...update, changes: writtenChanges(run.state, update) });
  const move = version && !version.expected ? `: ${inert(version.from)} to ${inert(version.to)}` : "";
  return [
    `- ${inert(titleOf(update.pkg))}${move}`,
    ...ranges.map(({ key, from, to }) => `  - ${inert(key)}: ${inert(from)} to ${inert(to)}`),
    ...(update.refreshes ? movesOf(run, update).map((one) => `  - ${inert(one)}, in the lockfile`) : []),
  ];
}

function section(heading: string, items: readonly string[]): string {
  const rest = items.length > MOST_LISTED ? [`and ${items.length - MOST_LISTED} more`] : [];
  return items.length === 0
    ? ""
    : [heading, "", ...[...items.slice(0, MOST_LISTED), ...rest].map((item) => `- ${item}`)].join("\n");
}

function paragraphs(parts: readonly string[]): string {
  return `${parts.filter(Boolean).join("\n\n")}\n`;
}
