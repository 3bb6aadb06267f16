import { CASCADES, COMMAND_STEPS, type CommandStep, DEPENDENT_BUMPS } from "../../config/schema";
import { isObject } from "../../files/json";
import { DEPENDENCY_FIELDS } from "../../packages/manifest";
import type { Course, Update } from "../../plan/update";

export const JOURNAL_FORMAT = 1;

/** `sent` is for a publish whose command succeeded, until the registry shows the version. */
const STATES = ["started", "sent", "done", "failed", "declined"] as const;

export type State = (typeof STATES)[number];
export type RunStep = "save" | CommandStep;

/** The first record. */
export interface Header extends Course {
  readonly type: "run";
  readonly formatVersion: typeof JOURNAL_FORMAT;
  readonly startedAt: string;
  readonly tag: string | undefined;
  readonly allowDirty: boolean;
  readonly checks: boolean;
  /** The directories of the origins that the user named, whose uncommitted changes are the release. */
  readonly named: readonly string[];
  /** The untracked files that the user agreed to release. */
  readonly accepted: readonly string[];
  /** By directory: a hash of the parts of the manifest that the plan was made from. */
  readonly fingerprints: Readonly<Record<string, string>>;
}

/** Contents go by their SHA-256; `null` is no file. An absent `after` means that a command is still at work. */
export interface FileChange {
  readonly file: string;
  readonly before: string | null;
  readonly after?: string | null;
}

export type Entry =
  | { readonly type: "step"; readonly ids: readonly number[]; readonly step: RunStep; readonly state: State }
  | { readonly type: "files"; readonly ids: readonly number[]; readonly files: readonly FileChange[] }
  | { readonly type: "replan"; readonly leftOut: readonly number[]; readonly updates: readonly Update[] };

type Test = (value: unknown) => boolean;

const text: Test = (value) => typeof value === "string" && !value.includes("\0");
const flag: Test = (value) => typeof value === "boolean";
const count: Test = (value) => Number.isSafeInteger(value) && Number(value) >= 0;
const hash: Test = (value) => value === null || (typeof value === "string" && /^[\da-f]{64}$/.test(value));
const oneOf =
  (choices: readonly unknown[]): Test =>
  (value) =>
    choices.includes(value);
const optional =
  (test: Test): Test =>
  (value) =>
    value === undefined || test(value);
const nullable =
  (test: Test): Test =>
  (value) =>
    value === null || test(value);
const listOf =
  (test: Test): Test =>
  (value) =>
    Array.isArray(value) && value.every(test);
const shape =
  (tests: Readonly<Record<string, Test>>): Test =>
  (value) =>
    isObject(value) && Object.entries(tests).every(([key, test]) => test(value[key]));

const identity = shape({ directory: text, name: nullable(text), version: nullable(text), private: flag });
const location = shape({ file: text, path: listOf((key) => typeof key === "string") });
const change = shape({
  kind: oneOf(["moved", "republished", "carried"]),
  field: oneOf(DEPENDENCY_FIELDS),
  key: (key) => typeof key === "string",
  package: text,
  target: text,
  from: text,
  to: text,
  linked: flag,
  peerRule: flag,
  catalog: optional(location),
  overrides: listOf(location),
});
const update = shape({
  id: count,
  pkg: identity,
  wave: count,
  origin: flag,
  followUp: flag,
  goesOn: flag,
  publish: flag,
  version: nullable(text),
  changes: listOf(change),
  after: listOf(count),
  apartFrom: listOf(count),
});
const header = shape({
  type: oneOf(["run"]),
  formatVersion: oneOf([JOURNAL_FORMAT]),
  startedAt: text,
  tag: optional(text),
  allowDirty: flag,
  checks: flag,
  named: listOf(text),
  accepted: listOf(text),
  fingerprints: (value) => isObject(value) && Object.values(value).every(hash),
  updates: listOf(update),
  origins: listOf(identity),
  policy: shape({
    bump: optional(text),
    preid: optional(text),
    dependents: oneOf(DEPENDENT_BUMPS),
    cascade: oneOf(CASCADES),
    catchUp: flag,
    devRelease: flag,
  }),
});
const entries = [
  shape({ type: oneOf(["step"]), ids: listOf(count), step: oneOf(["save", ...COMMAND_STEPS]), state: oneOf(STATES) }),
  shape({
    type: oneOf(["files"]),
    ids: listOf(count),
    files: listOf(shape({ file: text, before: hash, after: optional(hash) })),
  }),
  shape({ type: oneOf(["replan"]), leftOut: listOf(count), updates: listOf(update) }),
];

export function isHeader(value: unknown): value is Header {
  return (
    header(value) &&
    (value as Header).updates.every(({ id, after }, at) => id === at && after.every((other) => other < id))
  );
}

export function isEntry(value: unknown, { updates }: Header): value is Entry {
  return entries.some((test) => test(value)) && idsIn(value as Entry).every((id) => id < updates.length);
}

function idsIn(entry: Entry): readonly number[] {
  return entry.type === "replan" ? [...entry.leftOut, ...entry.updates.map(({ id }) => id)] : entry.ids;
}
