import type { RehearsalResult } from "../engine/events";
import { printable } from "../text/printable";
import { VERDICT_WORDS } from "../text/verdict";
import { aside } from "../text/words";
import type { Output } from "./output";
import { subjectLabel } from "./summary";

export function renderRehearsal(results: readonly RehearsalResult[], { paint, terminal }: Output): string[] {
  const colours = { passed: paint.green, failed: paint.red, blocked: paint.yellow };
  const lines = results.flatMap((result) => [
    `${colours[result.outcome](result.outcome.padEnd(7))} ${subjectLabel(result)}${result.step ? ` at ${result.step}` : ""}${aside(result.before && VERDICT_WORDS[result.before])}`,
    ...(result.log ? [`        log:  ${printable(result.log)}`] : []),
    ...(result.scratch ? [`        copy: ${printable(result.scratch)}`] : []),
  ]);
  const hasPassed = terminal && results.length > 0 && results.every(({ outcome }) => outcome === "passed");
  return hasPassed ? [...lines, "", "All passed. To release, run the command again without --rehearse."] : lines;
}
