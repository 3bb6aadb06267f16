// How the journal stores the planner's data. The planner owns these types, and each schema is held against its type.
import * as v from "valibot";
import { CASCADES, DEPENDENT_BUMPS } from "../config/schema";
import { DEPENDENCY_FIELDS } from "../packages/manifest";
import type { Policy } from "../plan/cascade";
import type { Edit } from "../plan/edits";
import type { Habit } from "../plan/habit";
import type { Identity } from "../plan/relations";
import type { Update } from "../plan/update";
import { LEVELS } from "../plan/version";

type Schema<T> = v.GenericSchema<unknown, T>;

export const text = v.pipe(v.string(), v.excludes("\0"));
export const count = v.pipe(v.number(), v.safeInteger(), v.minValue(0));

export function listOf<T>(item: Schema<T>): Schema<readonly T[]> {
  return v.array(item);
}

export const identity: Schema<Identity> = v.object({
  directory: text,
  name: v.nullable(text),
  version: v.nullable(text),
  private: v.boolean(),
});

export const policy: Schema<Policy> = v.object({
  bump: v.optional(text),
  bumps: v.optional(v.record(v.string(), text)),
  commitLevels: v.optional(v.record(v.string(), v.picklist(LEVELS))),
  lockstep: v.optional(listOf(v.object({ members: listOf(text), highest: text, roots: listOf(text) }))),
  bots: v.optional(listOf(text)),
  preid: v.optional(text),
  dependents: v.picklist(DEPENDENT_BUMPS),
  cascade: v.picklist(CASCADES),
  catchUp: v.boolean(),
  migrate: v.optional(v.boolean()),
  devRelease: v.boolean(),
});

const form = v.nullable(listOf(text));

export const habit: Schema<Habit> = v.object({
  tag: form,
  makesTag: v.boolean(),
  sharesTag: v.boolean(),
  tagMessage: form,
  commitMessage: form,
  signsTag: v.boolean(),
  signsCommit: v.boolean(),
});

const location = v.object({ file: text, path: listOf(v.string()) });

export const edit: Schema<Edit> = v.object({ ...location.entries, from: text, to: text });

export const update: Schema<Update> = v.object({
  id: count,
  pkg: identity,
  wave: count,
  origin: v.boolean(),
  followUp: v.boolean(),
  cascades: v.boolean(),
  publish: v.boolean(),
  byBot: v.optional(v.boolean()),
  version: v.nullable(text),
  changes: listOf(
    v.object({
      kind: v.picklist(["moved", "republished", "carried"]),
      field: v.picklist(DEPENDENCY_FIELDS),
      key: v.string(),
      package: text,
      target: text,
      from: text,
      to: text,
      linked: v.boolean(),
      peerRule: v.boolean(),
      catalog: v.optional(location),
      overrides: listOf(location),
    }),
  ),
  refreshes: v.optional(listOf(v.object({ package: text, target: text }))),
  after: listOf(count),
  apartFrom: listOf(count),
});
