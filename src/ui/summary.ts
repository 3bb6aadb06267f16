import type { AbortReport } from "../run/abort";
import type { Outcome, RehearsalResult, Subject, Summary } from "../run/events";
import { printable } from "../text/printable";
import { some } from "../text/words";
import type { Paint } from "./output";

const MOST_LISTED = 50;

export function labelOf({ name, directory, followUp }: Subject): string {
  return printable(`${name ?? directory}${followUp ? " (follow-up)" : ""}`);
}

export function renderSummary(summary: Summary, paint: Paint): string[] {
  const row = (title: string, outcomes: readonly Outcome[], describe = withVersion): string[] =>
    outcomes.length === 0 ? [] : [`${title} ${some(outcomes.map(describe), MOST_LISTED)}`];
  const deferred = summary.deferred.map(({ directory, field, key, from, to }) =>
    printable(`  '${directory}' ${field} "${key}": "${from}" -> "${to}"`),
  );
  return [
    ...(summary.published.length === 0
      ? ["Nothing was published."]
      : row(paint.green("Published:"), summary.published)),
    ...row(paint.yellow("Publish not confirmed:"), summary.unconfirmed),
    ...row(paint.cyan("Saved but not published:"), summary.saved),
    ...row(paint.yellow("Left out:"), summary.leftOut, labelOf),
    ...row(paint.yellow("Not reached:"), summary.notReached, labelOf),
    ...(deferred.length > 0 ? [paint.yellow("Deferred ranges still to be written:"), ...deferred] : []),
  ];
}

export function renderRehearsal(results: readonly RehearsalResult[], paint: Paint): string[] {
  const colours = { passed: paint.green, failed: paint.red, blocked: paint.yellow };
  return results.flatMap((result) => [
    `${colours[result.outcome](result.outcome.padEnd(7))} ${labelOf(result)}${result.step ? ` at ${result.step}` : ""}`,
    ...(result.log ? [`        log:  ${printable(result.log)}`] : []),
    ...(result.scratch ? [`        copy: ${printable(result.scratch)}`] : []),
  ]);
}

export function renderAbort({ restored, edited, kept }: AbortReport, paint: Paint): string[] {
  const reasons = {
    published: "it is published",
    unconfirmed: "its publish may have reached the registry",
    committed: "it is committed, but was not published",
  };
  return [
    ...restored.map((file) => `${paint.green("Restored")} ${printable(file)}`),
    ...edited.map((file) => `${paint.yellow("Left")} ${printable(file)}: it was edited after the run wrote it`),
    ...kept.map((outcome) => `${paint.yellow("Kept")} ${withVersion(outcome)}: ${reasons[outcome.reason]}`),
    "The run is forgotten.",
  ];
}

function withVersion(outcome: Outcome): string {
  return outcome.version === null ? labelOf(outcome) : `${labelOf(outcome)}@${printable(outcome.version)}`;
}
