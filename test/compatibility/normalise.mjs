// Leaves of an event stream what a program may rely on: no wording, no timing, and nothing that later versions add.
const TYPES = ["plan", "notice", "step-started", "output", "step-ended", "step-failed", "progress", "summary"];

/** What the cases' own commands print. The output of git and of a package manager differs from run to run. */
const OWN_OUTPUT = ["built", "it broke"];

export function normalise(events) {
  return withConfirmationsLast(events.filter(isKept).map(withoutWording));
}

/** The last line of a failed run has no type. */
function isKept({ type, step, line }) {
  if (type === "output") return OWN_OUTPUT.includes(line);
  return type === undefined || (TYPES.includes(type) && step !== "pack");
}

function withoutWording({ message, ...event }) {
  if (!event.error) return event;
  return { ...event, error: { ...event.error, message: typeof event.error.message, hint: typeof event.error.hint } };
}

/** An upload is confirmed in the background, so those events have no fixed place among the others. */
function withConfirmationsLast(events) {
  const confirmations = new Map();
  const others = [];
  for (const event of events) {
    if (event.command?.startsWith("confirm ")) confirmations.set(event.directory, []);
    ((event.step === "poll" && confirmations.get(event.directory)) || others).push(event);
  }
  return [...others, ...[...confirmations.values()].flat()];
}
