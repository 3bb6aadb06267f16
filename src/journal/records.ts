import * as v from "valibot";
import { STRATEGIES } from "../config/schema";
import { count, edit, habit, identity, listOf, policy, text, update } from "./plan-schema";

export const JOURNAL_FORMAT = 2;

/** The parts of the steps. `docs/journal.md` says what each one does. */
export const TASK_NAMES = [
  "save",
  "align",
  "poll",
  "recheck",
  "install",
  "version",
  "root-build",
  "build",
  "test",
  "pack",
  "verify",
  "gate",
  "realign",
  "poll-published",
  "relock",
  "draft",
  "commit",
  "postversion",
  "request",
  "merge",
  "land",
  "push",
  "custom-git",
  "poll-siblings",
  "upload",
  "postpublish",
  "confirm",
  "promote",
  "forge-release",
  "bot-release",
  "adopt",
  "end",
] as const;

const taskName = v.picklist(TASK_NAMES);
const sha256 = v.pipe(v.string(), v.regex(/^[\da-f]{64}$/));
/** `null` is no file. */
const content = v.nullable(sha256);
const commit = v.pipe(v.string(), v.regex(/^[\da-f]{40,64}$/));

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
    /** The updates that `together` uploads ahead, under its pending dist-tag. */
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

/** A file within a scope, as two lists of that scope's source describe it. `null` is no file. */
const sourceChange = v.object({ path: v.string(), before: v.nullable(v.string()), after: v.nullable(v.string()) });

const output = v.object({
  /** save: the strings that it replaces. */
  edits: v.optional(listOf(edit)),
  /** save: the branch that was checked out, and where it is pushed to, if anywhere. */
  branch: v.optional(v.object({ name: text, pushesTo: v.nullable(text) })),
  /** install: the tarballs that it got from the overlay. */
  served: v.optional(listOf(v.object({ id: count, name: text, version: text, integrity: text }))),
  /** install: the copies that stay older than the run's versions. */
  oldCopies: v.optional(
    listOf(
      v.object({
        directory: text,
        name: text,
        version: text,
        wanted: text,
        path: listOf(v.string()),
        askerVersion: v.optional(text),
        range: v.nullable(v.string()),
        heldBy: v.picklist(["range", "override", "patch", "bundle", "order", "install", "unknown"]),
      }),
    ),
  ),
  /** relock: whether its scripts may have changed files that git ignores, such as a build's output. */
  overwrote: v.optional(v.boolean()),
  /** version: the files that its scripts changed and staged, within the repository. */
  staged: v.optional(listOf(v.string())),
  /** version: the entry points that its scripts wrote, within the package, and the time that each then had. */
  built: v.optional(listOf(v.object({ file: v.string(), time: v.number() }))),
  /** pack: all after `size` says how it differs from the previous release. */
  tarball: v.optional(
    v.object({
      file: text,
      integrity: text,
      size: count,
      newFiles: listOf(v.string()),
      goneFiles: v.optional(listOf(v.string())),
      previousSize: v.optional(count),
      warnings: v.optional(listOf(v.string())),
    }),
  ),
  /** pack: what its scripts changed for the tarball alone, which is taken back until `postpublish`. */
  setAside: v.optional(v.object({ scope: text, changes: listOf(sourceChange) })),
  /** commit, postversion, custom-git: HEAD afterwards. `isOurs` is false when there was nothing to commit. */
  commit: v.optional(v.object({ id: commit, isOurs: v.boolean() })),
  /** commit: the tags that it made. */
  tags: v.optional(listOf(text)),
  /** commit: whether it is to go through a pull request. */
  forRequest: v.optional(v.boolean()),
  /** request: the branch that was pushed, and the forge's request for it. */
  request: v.optional(
    v.object({
      remote: text,
      base: text,
      branch: text,
      commit,
      since: text,
      number: v.optional(count),
      url: v.optional(text),
    }),
  ),
  /** merge, bot-release: since when it waits, and what stood in the way at the last look. */
  wait: v.optional(v.object({ since: text, obstacle: v.optional(text) })),
  /** merge: the commit on the base branch, or `null` for a request that was closed. */
  merged: v.optional(v.nullable(commit)),
  /** bot-release: the version that came out. */
  released: v.optional(text),
  /** upload: `accepted` still has to show on the registry; `trusted` is not waited for. */
  upload: v.optional(v.picklist(["accepted", "visible", "trusted", "staged"])),
  /** upload: whether the registry got a one-time password. */
  usedPassword: v.optional(v.boolean()),
});

const taskEntry = v.object({
  type: v.literal("task"),
  ids: listOf(count),
  task: taskName,
  /** `approved` is a yes that was given ahead. `started` with nothing after it means that the outcome is unknown. */
  status: v.picklist(["approved", "started", "done", "failed", "declined"]),
  output: v.optional(output),
  /** The revision of the source that it ran on. */
  ranOn: v.optional(sha256),
  /** The error code of a failure. */
  code: v.optional(text),
});

const filesEntry = v.object({
  type: v.literal("files"),
  ids: listOf(count),
  /** An absent `after` means that a command is still at work. */
  files: listOf(v.object({ file: text, before: content, after: v.optional(content) })),
  /** Whether a script wrote them, as opposed to a save or an install. */
  byScript: v.optional(v.boolean()),
});

const sourceEntry = v.object({
  type: v.literal("source"),
  /** The directory of a workspace, or of a package outside one. The paths below are relative to it. */
  scope: text,
  digest: sha256,
  /** `packing` is a script that ran after the commit. After `step` all work stays current, and after `hook-again` the builds do. */
  cause: v.picklist(["first", "step", "edit", "hook", "hook-again", "packing", "merge"]),
  /** Whether a manifest or a lockfile is among the changes. */
  affectsInstall: v.boolean(),
  /** What a step made and no commit takes: a new file, or with `hash` that content of a tracked one. */
  left: listOf(v.object({ path: v.string(), hash: v.optional(v.string()) })),
  /** Changed files outside the packages that their commit takes. */
  shared: listOf(v.string()),
});

export const entrySchema = v.variant("type", [
  taskEntry,
  filesEntry,
  sourceEntry,
  /** The files that git ignores in a package that is built and not yet packed, as they were when the run stopped. */
  v.object({ type: v.literal("ignored"), ids: listOf(count), digest: sha256 }),
  /** Finished tasks are to be done again, and with `approved` they do not ask. */
  v.object({ type: v.literal("redo"), ids: listOf(count), tasks: listOf(taskName), approved: v.boolean() }),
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
export type FileChange = v.InferOutput<typeof filesEntry>["files"][number];
export type SourceChange = v.InferOutput<typeof sourceChange>;
export type TaskName = TaskEntry["task"];
export type TaskOutput = v.InferOutput<typeof output>;

/** Every update that a record refers to. */
export function idsIn(entry: Entry): readonly number[] {
  if (entry.type !== "replan") return "ids" in entry ? entry.ids : [];
  return [...entry.leftOut, ...entry.keptInGit, ...entry.unsaved, ...entry.updates.map(({ id }) => id)];
}
