import type { CheckReport } from "../api/check";
import { describePath } from "../plan/cycles";
import { printable } from "../text/printable";
import { plural } from "../text/words";
import type { Paint } from "./output";
import { renderHeld } from "./plan";
import { paragraphs, titled } from "./sections";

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
