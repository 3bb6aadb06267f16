// The one rule for finished work: it counts for as long as its key is the same.
import type { Key, TaskName } from "../journal/records";
import type { KeyInputs, TaskType } from "../tasks/task";

/** What the rule needs to know of a kind of task. */
export type KeyRules = Pick<TaskType<TaskName>, "key" | "isDisplaced" | "sends">;

export interface Outdated {
  readonly task: TaskName;
  /** The parts of its key that have changed. There are none where its work was only displaced. */
  readonly parts: readonly string[];
}

/** Stands for the result of a task that is about to be done again. */
const NOT_YET = -1;

/**
 * The finished tasks of a batch that have to be done again. `rules` are in an order in which a key names only earlier
 * tasks. `keysOf` gives the keys that a task is finished with: one for each update that has done it, and recorded one.
 */
export function outdatedTasks(
  rules: readonly (readonly [TaskName, KeyRules])[],
  inputs: KeyInputs,
  keysOf: (task: TaskName) => readonly Key[],
): Outdated[] {
  const changed = findChanged(rules, inputs, keysOf, []);
  // Building again needs the workspace set up for this batch. Committing again does not.
  const isBuilding = changed.some(({ task }) => rules.some(([name, { sends }]) => name === task && !sends));
  const repeated = changed.map(({ task }) => task);
  const displaced = rules.flatMap(([name, rule]) => (isBuilding && rule.isDisplaced?.(inputs, repeated) ? name : []));
  if (displaced.length === 0) return changed;
  // The reason stays what it was before the displaced work was added.
  return findChanged(rules, inputs, keysOf, displaced).map(({ task }) => ({
    task,
    parts: changed.find((one) => one.task === task)?.parts ?? [],
  }));
}

function findChanged(
  rules: readonly (readonly [TaskName, KeyRules])[],
  inputs: KeyInputs,
  keysOf: (task: TaskName) => readonly Key[],
  displaced: readonly TaskName[],
): Outdated[] {
  const outdated: Outdated[] = [];
  const isRepeated = (name: TaskName): boolean => outdated.some(({ task }) => task === name);
  const afterRepeats: KeyInputs = {
    ...inputs,
    resultOf: (tasks, among) =>
      among !== "earlier batches" && tasks.some(isRepeated) ? NOT_YET : inputs.resultOf(tasks, among),
  };

  for (const [task, rule] of rules) {
    const recorded = rule.key ? keysOf(task) : [];
    const key = recorded.length > 0 ? rule.key?.(afterRepeats) : undefined;
    if (!key) continue;
    const parts = Object.keys(key).filter((part) => recorded.some((one) => one[part] !== key[part]));
    if (parts.length > 0 || displaced.includes(task)) outdated.push({ task, parts });
  }
  return outdated;
}
