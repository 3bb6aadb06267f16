import type { Held, Plan, PlannedUpdate } from "../plan/view";
import { printable } from "../text/printable";
import { plural, some } from "../text/words";
import { type Paint, PLAIN } from "./output";
import { renderReleases } from "./releases";

type Shown = Pick<Plan, "updates" | "held">;

/** The updates, then the held ranges and other notes, then a total. An entry may hold several lines. */
export function renderPlan(plan: Shown, notes: readonly string[], paint: Paint): string[] {
  return [
    ...renderChanges(plan, paint, renderReleases(plan.updates, paint)),
    ...(notes.length > 0 ? [...notes.map(printable), ""] : []),
    renderTotal(plan),
  ];
}

/** Every version and range that moves, and every range that is held. */
export function renderChanges({ updates, held }: Shown, paint: Paint, between: readonly string[] = []): string[] {
  return [
    ...updates.map((update) => renderUpdate(update, paint)),
    ...between,
    ...(held.length > 0 ? [...renderHeld(held, paint), ""] : []),
  ];
}

export function renderHeld(held: readonly Held[], paint: Paint): string[] {
  return [paint.yellow("Held ranges:"), ...held.map(describeHeld)];
}

export function describeHeld(held: Held): string {
  return `  ${describeRange(held)}: ${printable(held.reason)}`;
}

export function describeRange({ directory, field, key, range }: Omit<Held, "reason">): string {
  return printable(`'${directory}' ${field} "${key}": "${range}"`);
}

export function renderTotal({ updates, held }: Shown, warningsAbove = 0): string {
  if (updates.length === 0) return "Nothing to update.";
  const waves = new Set(updates.map(({ wave }) => wave));
  const publishes = updates.filter(({ publish }) => publish).length;
  const followUps = updates.filter(({ followUp, lockfileOnly }) => followUp && !lockfileOnly).length;
  const lockfiles = updates.filter(({ lockfileOnly }) => lockfileOnly).length;
  const parts = [
    `${plural(updates.length, "update")} in ${plural(waves.size, "wave")}`,
    `${publishes} to publish`,
    ...(followUps > 0 ? [plural(followUps, "follow-up")] : []),
    ...(lockfiles > 0 ? [`${lockfiles} lockfile only`] : []),
    ...(held.length > 0 ? [`${plural(held.length, "range")} held`] : []),
    ...(warningsAbove > 0 ? [`${plural(warningsAbove, "warning")} above`] : []),
  ];
  return `${parts.join(", ")}.`;
}

function renderUpdate(update: PlannedUpdate, paint: Paint): string {
  const { directory, name, followUp, lockfileOnly, version, ranges, because } = update;
  const title = printable(name === null ? `'${directory}'` : `'${directory}' ("${name}")`);
  if (lockfileOnly)
    return `${paint.bold(title)}, lockfile only:\n  ${paint.dim(`(it has an old copy of ${printable(some(because))})`)}\n`;
  let text = `${paint.bold(title)}${followUp ? ", follow-up" : ""}:\n`;
  if (version)
    text += `  "version": ${renderMove(version.from, version.to, paint)}${version.expected ? " (expected)" : ""}\n`;

  let open: string | undefined;
  for (const { field, key, from, to, file } of ranges) {
    if (field !== open) text += `${open === undefined ? "" : "  }\n"}  "${field}": {\n`;
    open = field;
    text += `    "${printable(key)}": ${renderMove(from, to, paint)}${file === undefined ? "" : paint.dim(` (in ${printable(file)})`)}\n`;
  }
  if (open !== undefined) return `${text}  }\n`;
  return because.length > 0
    ? `${text}  ${paint.dim(`(its workspace: ranges take the new ${printable(some(because))})`)}\n`
    : text;
}

function renderMove(fromText: string, toText: string, paint: Paint): string {
  const from = printable(fromText);
  const to = printable(toText);
  return from === to ? `"${to}" (as it stands)` : `"${from}" -> "${paintChange(from, to, paint)}"`;
}

/** The new text, coloured from the first number or word that differs. */
export function paintChange(from: string, to: string, paint: Paint): string {
  if (paint === PLAIN) return to;
  const [before, after] = [from.split(/\b/), to.split(/\b/)];
  let head = 0;
  while (head < after.length && before[head] === after[head]) head++;
  // A ceiling that stays is no part of the change.
  const [ceiling = ""] = / <.*$/.exec(from) ?? [];
  const kept = after.slice(0, head).join("");
  const end = Math.max(kept.length, to.endsWith(ceiling) ? to.length - ceiling.length : to.length);
  return `${kept}${paint.green(to.slice(kept.length, end))}${to.slice(end)}`;
}
