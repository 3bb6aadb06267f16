import type { Held, PlannedUpdate } from "../plan/view";
import { printable } from "../text/printable";
import { plural } from "../text/words";
import { type Paint, PLAIN } from "./output";

interface Tally {
  updates: number;
  followUps: number;
  publishes: number;
  readonly waves: Set<number>;
}

/** The updates, then the held ranges and other notes, then a total. An entry may hold several lines. */
export function* renderPlan(
  { updates, held }: { readonly updates: Iterable<PlannedUpdate>; readonly held: readonly Held[] },
  notes: readonly string[],
  paint: Paint,
): Iterable<string> {
  const tally: Tally = { updates: 0, followUps: 0, publishes: 0, waves: new Set() };
  for (const update of updates) {
    tally.updates++;
    if (update.followUp) tally.followUps++;
    if (update.publish) tally.publishes++;
    tally.waves.add(update.wave);
    yield renderUpdate(update, paint);
  }
  if (held.length > 0) yield* [...renderHeld(held, paint), ""];
  if (notes.length > 0) yield* [...notes.map(printable), ""];
  yield totalOf(tally, held);
}

export function renderHeld(held: readonly Held[], paint: Paint): string[] {
  return [paint.yellow("Held ranges:"), ...held.map((one) => `  ${describeRange(one)}: ${printable(one.reason)}`)];
}

export function describeRange({ directory, field, key, range }: Omit<Held, "reason">): string {
  return printable(`'${directory}' ${field} "${key}": "${range}"`);
}

function totalOf({ updates, followUps, publishes, waves }: Tally, held: readonly Held[]): string {
  if (updates === 0) return "Nothing to update.";
  const parts = [
    `${plural(updates, "update")} in ${plural(waves.size, "wave")}`,
    `${publishes} to publish`,
    ...(followUps > 0 ? [plural(followUps, "follow-up")] : []),
    ...(held.length > 0 ? [`${plural(held.length, "range")} held`] : []),
  ];
  return `${parts.join(", ")}.`;
}

function renderUpdate({ directory, name, followUp, version, ranges, because }: PlannedUpdate, paint: Paint): string {
  const title = printable(name === null ? `'${directory}'` : `'${directory}' ("${name}")`);
  let text = `${paint.bold(title)}${followUp ? ", follow-up" : ""}:\n`;
  if (version) text += `  "version": ${renderMove(version.from, version.to, paint)}\n`;

  let open: string | undefined;
  for (const { field, key, from, to, file } of ranges) {
    if (field !== open) text += `${open === undefined ? "" : "  }\n"}  "${field}": {\n`;
    open = field;
    text += `    "${printable(key)}": ${renderMove(from, to, paint)}${file === undefined ? "" : paint.dim(` (in ${printable(file)})`)}\n`;
  }
  if (open !== undefined) return `${text}  }\n`;
  return because.length > 0
    ? `${text}  ${paint.dim(`(its workspace: ranges take the new ${printable(because.join(", "))})`)}\n`
    : text;
}

/** Colours the new text from the first number or word that differs. */
function renderMove(fromText: string, toText: string, paint: Paint): string {
  const from = printable(fromText);
  const to = printable(toText);
  if (from === to) return `"${to}" (as it stands)`;
  if (paint === PLAIN) return `"${from}" -> "${to}"`;
  const [before, after] = [from.split(/\b/), to.split(/\b/)];
  let head = 0;
  while (head < after.length && before[head] === after[head]) head++;
  // A ceiling that stays is no part of the change.
  const [ceiling = ""] = / <.*$/.exec(from) ?? [];
  const kept = after.slice(0, head).join("");
  const end = Math.max(kept.length, to.endsWith(ceiling) ? to.length - ceiling.length : to.length);
  return `"${from}" -> "${kept}${paint.green(to.slice(kept.length, end))}${to.slice(end)}"`;
}
