import type { AbortReport } from "../engine/events";
import { printable } from "../text/printable";
import { MOST_NAMES, some } from "../text/words";
import type { Output } from "./output";
import { outcomeLabel } from "./summary";

type Kept = AbortReport["kept"][number];

const REQUEST_STATES = {
  open: "Left open:",
  closed: "Closed:",
  merged: "Merged meanwhile, and not released:",
} as const;

const REASONS = {
  published: "it is published",
  unconfirmed: "its publish may have reached the registry",
  pending: "it is uploaded under the dist-tag propagate-pending, and is not current",
  staged: "it is staged, and its commit stays",
  committed: "it is committed",
} as const;

/** On a terminal, a long list of what needs no attention becomes one line. */
export function renderAbort(report: AbortReport, { paint, terminal }: Output): string[] {
  const { edited, kept, needsInstall = [], requests = [], unclaimed = [], takenBack = [], copies = [] } = report;
  const { rejected = [] } = report;
  const isLong = (items: readonly unknown[]): boolean => terminal !== undefined && items.length > MOST_NAMES;
  const restored = report.restored.map(printable);
  const published = kept.filter(({ reason }) => reason === "published");
  const describe = (one: Kept): string =>
    `${outcomeLabel(one)}: ${REASONS[one.reason]}${isOverdue(one) ? ", but was not published" : ""}`;
  const keptLines = isLong(published)
    ? [
        `${some(published.map(outcomeLabel))}: they are published`,
        ...kept.filter(({ reason }) => reason !== "published").map(describe),
      ]
    : kept.map(describe);
  return [
    ...(rejected.length > 0 ? [`${paint.green("Rejected")} the staged ${some(rejected.map(outcomeLabel))}`] : []),
    ...takenBack.map(
      ({ directory, commit }) =>
        `${paint.green("Took back")} the unpushed commit ${commit.slice(0, 7)} in ${printable(directory)}`,
    ),
    ...(isLong(restored) ? [some(restored)] : restored).map((file) => `${paint.green("Restored")} ${file}`),
    ...edited.map((file) => `${paint.yellow("Left")} ${printable(file)}: it was edited after the run wrote it`),
    ...(isLong(unclaimed) ? [some(unclaimed)] : unclaimed).map(
      (file) =>
        `${paint.yellow("Left")} ${printable(file)}: the step that was killed has changed it, or you have since`,
    ),
    ...copies.map(({ message }) => message),
    ...keptLines.map((line) => `${paint.yellow("Kept")} ${line}`),
    ...(kept.some(isOverdue)
      ? ['To release a committed version later, run "propagate <package> --bump current".']
      : []),
    ...(kept.some(({ reason }) => reason === "staged")
      ? [
          'To release a staged version, run "propagate --approve", and then tag and push its commit. To free its number, run "npm stage reject".',
        ]
      : []),
    ...(published.length > 0
      ? ['To update the dependents of a published version, run "propagate <package> --bump none".']
      : []),
    ...requests.map(({ url, branch, state }) =>
      printable(
        `${REQUEST_STATES[state]} ${url ?? `the request from ${branch}`}. Its commit stays on the branch ${branch}.`,
      ),
    ),
    ...(needsInstall.length === 0
      ? []
      : [
          `Removed the installed versions that will not be published. Install again in ${some(needsInstall.map(printable))}.`,
        ]),
    "The run is forgotten.",
  ];
}

/** It was to be published, and got no further than its commit. */
function isOverdue({ reason, publish }: Kept): boolean {
  return reason === "committed" && publish !== false;
}
