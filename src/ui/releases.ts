import type { PlannedUpdate } from "../plan/view";
import { printable } from "../text/printable";
import { plural } from "../text/words";
import type { Paint } from "./output";
import { padder } from "./wrap";

/** Under a plan: each release's tag, and the commits that it takes along. */
export function renderReleases(updates: readonly PlannedUpdate[], paint: Paint): string[] {
  const rows = updates
    .map(({ name, directory, tag, ships }) => ({
      title: printable(name ?? directory),
      tag: tag ? `tag ${printable(tag)}` : "",
      ships: ships ? describeShips(ships) : "",
    }))
    .filter(({ tag, ships }) => tag !== "" || ships !== "");
  if (rows.length === 0) return [];
  const [padTitle, padTag] = [padder(rows.map(({ title }) => title)), padder(rows.map(({ tag }) => tag))];
  const lines = rows.map(({ title, tag, ships }) =>
    `  ${[padTitle(title), padTag(tag), ships].filter(Boolean).join("  ")}`.trimEnd(),
  );
  const heading = [
    rows.some(({ tag }) => tag) && "Tags",
    rows.some(({ ships }) => ships) && "Commits since the last release",
  ];
  return [
    paint.cyan(heading.every(Boolean) ? "Tags, and commits since the last release:" : `${heading.find(Boolean)}:`),
    ...lines,
    "",
  ];
}

export function describeShips({ commits, features, breaking, complete }: NonNullable<PlannedUpdate["ships"]>): string {
  if (commits === 0) return complete ? "" : "unknown (shallow clone)";
  return [
    plural(commits, "commit") + (complete ? "" : " or more (shallow clone)"),
    ...(features > 0 ? [`${features} feat`] : []),
    ...(breaking > 0 ? [`${breaking} breaking`] : []),
  ].join(", ");
}
