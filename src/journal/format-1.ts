// Format 1 recorded whole steps, and not what they ran on. Its records are translated into format 2.
import { isObject, type JsonObject } from "../files/json";

/** The records of format 2 that stand for one of format 1. A record that is damaged stays as it is. */
export function fromFormat1(record: unknown): unknown[] {
  if (!isObject(record)) return [record];
  const { accepted, step, state, ...rest } = record;
  if (record.type === "run") {
    const header = { ...rest, formatVersion: 2, strategy: "stepwise", heldBack: [], updates: renamed(record.updates) };
    return [header, { type: "options", untrackedFiles: accepted }];
  }
  if (record.type === "replan") return [{ ...rest, keptInGit: [], unsaved: [], updates: renamed(record.updates) }];
  if (record.type !== "step") return [record];
  return tasksOf(step, state).map((task) => ({ type: "task", ids: record.ids, ...task }));
}

function tasksOf(step: unknown, status: unknown): JsonObject[] {
  // The record does not say whether the git step was built in, so it counts for both kinds.
  if (step === "git") return ["commit", "push", "custom-git"].map((task) => ({ task, status }));
  if (step !== "publish") return [{ task: step, status }];
  if (status !== "sent" && status !== "done") return [{ task: "upload", status }];
  return [{ task: "upload", status: "done", output: { upload: status === "sent" ? "accepted" : "visible" } }];
}

function renamed(updates: unknown): unknown {
  if (!Array.isArray(updates)) return updates;
  return updates.map((update: unknown) => (isObject(update) ? { ...update, cascades: update.goesOn } : update));
}
