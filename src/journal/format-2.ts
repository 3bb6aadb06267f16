// Format 2 had other names for some tasks, and recorded the revision of the source where a task now has a key.
import { isObject, type JsonObject } from "../files/json";

const RENAMED: Readonly<Record<string, string>> = {
  align: "switch-for-build",
  realign: "switch-for-commit",
  relock: "update-lockfile",
  draft: "commit-ahead",
  land: "checkout-merge",
  adopt: "take-bot-version",
};

const CAUSES: Readonly<Record<string, JsonObject>> = {
  hook: { cause: "during", task: "commit" },
  packing: { cause: "during", task: "pack" },
  "hook-again": { cause: "again" },
};

/** The records of the present format that stand for these. A record that is damaged stays as it is. */
export function fromFormat2(records: readonly unknown[]): unknown[] {
  const isCommittedAfter = (at: number, id: unknown): boolean =>
    records.slice(at).some((one) => isDone(one, "commit") && Array.isArray(one.ids) && one.ids.includes(id));

  return records.map((record, at) => {
    if (!isObject(record)) return record;
    if (record.type === "run") return record.formatVersion === 2 ? { ...record, formatVersion: 3 } : record;
    if (record.type === "redo" && Array.isArray(record.tasks)) return { ...record, tasks: record.tasks.map(renamed) };
    if (record.type === "source") return { ...record, snapshot: record.digest, ...CAUSES[String(record.cause)] };
    if (record.type !== "task") return record;
    // What these two have changed may still have to be built or committed.
    const isNews =
      (isDone(record, "relock") || isDone(record, "postversion")) &&
      !isCommittedAfter(at, Array.isArray(record.ids) ? record.ids[0] : undefined);
    const isOvertaken = isDone(record, "relock") && records.slice(at).some((one) => isDone(one, "install"));
    const key = isOvertaken ? { installs: "unknown" } : keyOf(record);
    return { ...record, task: renamed(record.task), key, ...(!isNews && { upgraded: true }) };
  });
}

/** Format 1 does not say what an install ran on. Most fixes do not concern it, so it has no key and stays done. */
function keyOf({ task, status, ranOn }: JsonObject): JsonObject | undefined {
  if (status !== "done") return undefined;
  if (task === "install") return ranOn === undefined ? undefined : { manifests: ranOn };
  const readsSource = ["root-build", "build", "test", "pack", "draft", "commit"].includes(String(task));
  return readsSource ? { source: ranOn ?? "unknown" } : {};
}

function isDone(record: unknown, task: string): record is JsonObject {
  return isObject(record) && record.task === task && record.status === "done";
}

function renamed(task: unknown): unknown {
  return typeof task === "string" && Object.hasOwn(RENAMED, task) ? RENAMED[task] : task;
}
