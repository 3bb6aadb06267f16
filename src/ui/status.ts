import type { CheckReport } from "../api/check";
import type { Status } from "../api/status";
import { describePath } from "../plan/cycles";
import { printable } from "../text/printable";
import { plural, some } from "../text/words";
import type { Paint } from "./output";
import { describeRange, renderHeld } from "./plan";
import { renderSummary } from "./summary";

const MOST_COMMITS = 5;

export function renderStatus({ unfinished, unreleased, unknown, lagging, held }: Status, paint: Paint): string[] {
  const changes = unreleased.flatMap(({ name, directory, version, uncommitted, commits }) => [
    `  ${paint.bold(printable(name ?? directory))} ${printable(version ?? "")}`,
    ...(uncommitted.length > 0 ? [`    uncommitted: ${printable(some(uncommitted, 5))}`] : []),
    ...commits.slice(0, MOST_COMMITS).map((subject) => `    ${printable(subject)}`),
    ...(commits.length > MOST_COMMITS ? [`    and ${plural(commits.length - MOST_COMMITS, "more commit")}`] : []),
  ]);
  const doubts = [...new Set(unknown.map(({ reason }) => reason))].map((reason) => {
    const titles = unknown.filter((one) => one.reason === reason).map(({ name, directory }) => name ?? directory);
    return `  ${printable(`${some(titles)}: ${reason}`)}`;
  });
  return paragraphs([
    unfinished ? renderUnfinished(unfinished, paint) : [],
    changes.length > 0
      ? [paint.cyan("Unreleased changes:"), ...changes]
      : doubts.length > 0
        ? []
        : ["No unreleased changes."],
    titled(paint.yellow("Git cannot tell what is unreleased:"), doubts),
    titled(
      paint.yellow("Lagging ranges:"),
      lagging.map((one) => `  ${describeRange(one)} is behind ${one.version}`),
    ),
    held.length > 0 ? renderHeld(held, paint) : [],
  ]);
}

export function renderCheck(
  { ok, packages, cycles, duplicates, held, unmatched }: CheckReport,
  paint: Paint,
): string[] {
  const count = `${plural(packages, "package")}: ${plural(cycles.length, "cycle")}, ${plural(duplicates.length, "duplicate name")}.`;
  const cycleLines = cycles.map(({ graph, path }) => `  ${printable(describePath(graph, path))}`);
  const duplicateLines = duplicates.map(
    ({ name, directories }) => `  ${printable(`"${name}": ${directories.join(", ")}`)}`,
  );
  const unmatchedLines = unmatched.map(({ key, reference }) => `  ${key}: "${printable(reference)}"`);
  return paragraphs([
    titled(`${paint.red("Cycles")} (remove a relation, or ignore a package):`, cycleLines),
    titled(`${paint.red("Duplicate names")} (rename a package, or ignore it):`, duplicateLines),
    held.length > 0 ? renderHeld(held, paint) : [],
    titled(paint.yellow("Configuration that names no package:"), unmatchedLines),
    [(ok ? paint.green : paint.red)(count)],
  ]);
}

function renderUnfinished({ startedAt, running, summary }: NonNullable<Status["unfinished"]>, paint: Paint): string[] {
  return [
    paint.yellow(`A run that began at ${printable(startedAt)} is ${running ? "under way" : "unfinished"}:`),
    ...renderSummary(summary, paint).map((line) => `  ${line}`),
    ...(running ? [] : ['  Go on with "propagate resume", or give it up with "propagate abort".']),
  ];
}

function titled(title: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? [title, ...lines] : [];
}

function paragraphs(sections: readonly (readonly string[])[]): string[] {
  return sections.filter((lines) => lines.length > 0).flatMap((lines, at) => (at === 0 ? lines : ["", ...lines]));
}
