// What a pull request and a forge's release say. Every name and subject in them stays text.
import { inert } from "../forges/text";
import { type Git, literalPathspec } from "../git/git";
import { requestBranchName } from "../git/request-branch";
import { titleOf } from "../packages/package";
import { writtenVersion } from "../plan/edits";
import { toPlannedUpdate } from "../plan/view";
import type { NonEmpty } from "../text/lists";
import { some } from "../text/words";
import type { Progress } from "../updates/progress";
import { movesOf, writtenChanges } from "../updates/save-edits";
import type { UpdateView } from "../updates/update-view";

const MOST_LISTED = 30;

/** The branch for the pull request of a commit. */
export function branchNameFor(first: Progress, commit: string): string {
  return requestBranchName(`${first.title} ${writtenVersion(first) ?? "deps"}`, commit);
}

/** `subjects` are those of the user's own commits that go with the request. */
export function requestBody(updates: NonEmpty<UpdateView>, subjects: readonly string[]): string {
  const [first] = updates;
  const origins = first.options.origins.map((pkg) => inert(`${titleOf(pkg)} ${first.versionOf(pkg.directory)}`));
  const isOrigin = updates.some(({ origin }) => origin);
  const earlier = new Map(
    first.batch.earlier
      .flatMap(({ active }) => active)
      .flatMap(({ request, title }) => (request?.url === undefined ? [] : [[request.url, title] as const])),
  );
  return paragraphs([
    isOrigin ? `This releases ${some(origins)}.` : `This passes on the release of ${some(origins)}.`,
    updates.flatMap((update) => describeUpdate(update)).join("\n"),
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
  updates: readonly UpdateView[],
  { git, tag, previous }: { git: Git; tag: string; previous: string | undefined },
): Promise<string> {
  const paths = updates.map(({ repository, target }) => literalPathspec(repository.pathOf(target.pkg.path)));
  const range = `refs/tags/${previous}..refs/tags/${tag}`;
  const log = previous && (await git.tryRead("log", "--no-merges", "--format=%s", range, "--", ...paths));
  const made = updates[0]?.output("commit")?.commit;
  const own = made?.isOurs ? await git.tryRead("log", "-1", "--format=%s", made.id) : undefined;
  // A squash adds its request's number to the release commit's subject.
  const subjects = (log ?? "").split("\n").filter((subject) => subject !== "" && !(own && subject.startsWith(own)));
  return paragraphs([
    updates.flatMap((update) => describeUpdate(update)).join("\n"),
    section("Commits:", subjects.map(inert)),
  ]);
}

function describeUpdate(update: UpdateView): string[] {
  const { version, ranges } = toPlannedUpdate({ ...update.planned, changes: writtenChanges(update) });
  const move = version && !version.expected ? `: ${inert(version.from)} to ${inert(version.to)}` : "";
  return [
    `- ${inert(update.title)}${move}`,
    ...ranges.map(({ key, from, to }) => `  - ${inert(key)}: ${inert(from)} to ${inert(to)}`),
    ...(update.refreshes ? movesOf(update).map((one) => `  - ${inert(one)}, in the lockfile`) : []),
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
