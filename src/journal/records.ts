import * as v from "valibot";
import { STRATEGIES } from "../config/schema";
import { count, habit, identity, listOf, policy, text, update } from "./plan-schema";

export const JOURNAL_FORMAT = 3;

/** What each task records when it is done, by the task's name. The file of a task adds its own line. */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to.
export interface TaskOutputs {}

export type TaskName = keyof TaskOutputs;

const sha256 = v.pipe(v.string(), v.regex(/^[\da-f]{64}$/));
/** What a file holds, as a snapshot describes it. `null` is no file. */
const content = v.nullable(text);
export const commitId = v.pipe(v.string(), v.regex(/^[\da-f]{40,64}$/));

export const headerSchema = v.pipe(
  v.object({
    type: v.literal("run"),
    formatVersion: v.literal(JOURNAL_FORMAT),
    startedAt: text,
    strategy: v.picklist(STRATEGIES),
    tag: v.optional(text),
    allowDirty: v.boolean(),
    checks: v.boolean(),
    /** The directories of the origins that the user named, whose uncommitted changes are the release. */
    named: listOf(text),
    /** The updates that `together` uploads ahead, or that `staged` stages. */
    heldBack: listOf(count),
    /** By directory: a hash of the parts of the manifest that the plan was made from. */
    fingerprints: v.record(v.string(), sha256),
    /** By directory: how its tag and its commit look. Where there is none, they look as by default. */
    habits: v.optional(v.record(v.string(), habit)),
    origins: listOf(identity),
    policy,
    updates: listOf(update),
  }),
  v.check(({ updates }) => updates.every(({ id, after }, at) => id === at && after.every((other) => other < id))),
);

/** A file's mode and blob in git's index. `null` means the same as in the last commit, and an absent `after` that it is unknown. */
export const stagedChange = v.object({ file: text, before: content, after: v.optional(content) });

/**
 * What a task is meant to write.
 *
 * - `saves`: only what Propagate itself writes, and has recorded.
 * - `source`: anything in the package, as an install, a version script or a build does.
 * - `workspace`: the same in every member, as the build at a workspace's root does.
 * - `nothing`: no source, as a test. A change is an edit.
 * - `tarball`: the same for packing scripts before the commit.
 * - `commit`: the same for git's hooks, and for a script or a custom command that commits.
 * - `after-commit`: the same once the commit is made, which is then made again.
 * - `leftovers`: whatever it likes, as no commit follows.
 */
const writes = v.picklist([
  "saves",
  "source",
  "workspace",
  "nothing",
  "tarball",
  "commit",
  "after-commit",
  "leftovers",
]);

const taskEntry = v.object({
  type: v.literal("task"),
  ids: listOf(count),
  task: text,
  /** `approved` is a yes that was given ahead. `started` with nothing after it means that the outcome is unknown. */
  status: v.picklist(["approved", "started", "done", "failed", "declined"]),
  /** The task has the schemas of these two. */
  output: v.optional(v.unknown()),
  attempt: v.optional(v.unknown()),
  /** The inputs that it was done with, by name. */
  key: v.optional(v.record(v.string(), v.optional(v.union([v.string(), v.number()])))),
  /** The snapshot from before it. `null` says that what it did to the files has been dealt with. */
  snapshot: v.optional(v.nullable(sha256)),
  writes: v.optional(writes),
  /** What it has changed in git's index. */
  staged: v.optional(listOf(stagedChange)),
  /** The error code of a failure. */
  code: v.optional(text),
  /** It comes from an earlier format, whose keys do not name the results of other tasks. */
  upgraded: v.optional(v.boolean()),
});

/** An absent `after` means that a command is still at work. `commit` has `before`, where the store may lack it. */
export const recordedChange = v.object({
  file: text,
  before: content,
  after: v.optional(content),
  commit: v.optional(commitId),
});

const filesEntry = v.object({
  type: v.literal("files"),
  ids: listOf(count),
  files: listOf(recordedChange),
  staged: v.optional(listOf(stagedChange)),
  /** Whether the scripts of a task wrote them, as opposed to a save or a package manager. */
  byScript: v.optional(v.boolean()),
  task: v.optional(text),
  /** Whether they changed while a package manager ran. */
  byManager: v.optional(v.boolean()),
  /** Whether `abort` leaves these files as they are. */
  stays: v.optional(v.boolean()),
});

const paths = listOf(v.string());

const sourceEntry = v.object({
  type: v.literal("source"),
  /** The directory of a workspace, or of a package outside one. The paths below are relative to it. */
  scope: text,
  snapshot: sha256,
  /**
   * `step` is a task's own output. `during` is a change while a `task` ran that is not meant to write the source, and
   * `again` the same change by a hook once more.
   */
  cause: v.picklist(["first", "step", "edit", "during", "again", "merge"]),
  task: v.optional(text),
  /** Whether a manifest or a lockfile is among the changes. */
  affectsInstall: v.boolean(),
  /** These are described at `SourceState`. */
  left: listOf(v.object({ path: v.string(), hash: v.optional(v.string()) })),
  shared: paths,
  rewritten: v.optional(paths),
  unclaimed: v.optional(paths),
  /** Those of the unclaimed files that a step has written again. */
  claimed: v.optional(paths),
});

export const entrySchema = v.variant("type", [
  taskEntry,
  filesEntry,
  sourceEntry,
  /** The files that git ignores in a package that is built and not yet packed, as they were when the run stopped. */
  v.object({ type: v.literal("ignored"), ids: listOf(count), digest: sha256 }),
  /** Finished tasks are to be done again, and with `approved` they do not ask. */
  v.object({ type: v.literal("redo"), ids: listOf(count), tasks: listOf(text), approved: v.boolean() }),
  v.object({
    type: v.literal("replan"),
    leftOut: listOf(count),
    /** Those of them that are committed and pushed all the same, as only a publish was declined. */
    keptInGit: listOf(count),
    /** Updates whose files were restored, so that they start again from their save. */
    unsaved: listOf(count),
    updates: listOf(update),
  }),
  /** What the user has said since the plan was made. */
  v.object({
    type: v.literal("options"),
    tag: v.optional(text),
    untrackedFiles: listOf(v.string()),
    pullRequest: v.optional(v.boolean()),
    autoMerge: v.optional(v.boolean()),
    runTests: v.optional(v.boolean()),
  }),
]);

export type Header = v.InferOutput<typeof headerSchema>;
export type Entry = v.InferOutput<typeof entrySchema>;
export type TaskEntry = v.InferOutput<typeof taskEntry>;
export type SourceEntry = v.InferOutput<typeof sourceEntry>;
export type FilesEntry = v.InferOutput<typeof filesEntry>;
export type RecordedChange = v.InferOutput<typeof recordedChange>;
export type StagedChange = v.InferOutput<typeof stagedChange>;
export type Writes = v.InferOutput<typeof writes>;
export type Key = NonNullable<TaskEntry["key"]>;

/** Every update that a record refers to. */
export function idsIn(entry: Entry): readonly number[] {
  if (entry.type !== "replan") return "ids" in entry ? entry.ids : [];
  return [...entry.leftOut, ...entry.keptInGit, ...entry.unsaved, ...entry.updates.map(({ id }) => id)];
}
