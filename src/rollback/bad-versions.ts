// What is bad, and where each `latest` returns to, by the registry's documents alone.
//
// The bad versions are the smallest set that holds the named ones, and each version with a range that is spoilt. A
// rollback's own writes do not change that set, so one that was cut short finds it again: a bad version counts the same
// whether or not it is deprecated, and a `latest` that is going to move counts as if it had.
import Range from "semver/classes/range";
import type SemVer from "semver/classes/semver";
import parse from "semver/functions/parse";
import validRange from "semver/ranges/valid";
import type { BadPackage, BadVersion } from "../engine/events";
import { isPlainVersion, type Release } from "../managers/release";
import { textOf, type Values, valuesOf } from "../managers/values";
import { entriesOf } from "../packages/manifest";
import { findComponents, postOrder } from "../plan/digraph";
import { parseSpecifier } from "../plan/specifier";
import { groupBy } from "../text/lists";

export type Verdict = Omit<BadPackage, "directory" | "leftOut">;

type Need = NonNullable<BadVersion["needs"]>;

interface Published {
  readonly name: string;
  readonly version: string;
  readonly parsed: SemVer;
  readonly deprecated: boolean;
  readonly needs: readonly Need[];
}

interface History {
  readonly name: string;
  /** From the lowest up. */
  readonly versions: readonly Published[];
  readonly tags: ReadonlyMap<string, Published | undefined>;
}

/** Each with the need that makes it so. */
type Bad = ReadonlyMap<Published, Need | null>;

/** As the package managers read ranges. */
const LOOSE = { loose: true };

/** `documents` are by name. The result has the packages with a bad version, dependents first. */
export function findBadVersions(documents: ReadonlyMap<string, Values>, named: readonly Release[]): Verdict[] {
  const histories = [...documents].map(([name, document]) => historyOf(name, document));
  const bad = spread(histories, named);
  const touched = histories.filter(({ versions }) => versions.some((one) => bad.has(one)));
  return dependentsFirst(touched, bad).map((history) => {
    const returnsTo = returnOf(history, bad)?.version ?? null;
    const badTags = [...history.tags].flatMap(([tag, one]) => (one && bad.has(one) ? tag : []));
    return {
      name: history.name,
      versions: history.versions
        .filter((one) => bad.has(one))
        .map((one) => ({ version: one.version, needs: bad.get(one) ?? null, deprecated: one.deprecated })),
      latest: history.tags.get("latest")?.version ?? null,
      returnsTo,
      badTags: badTags.filter((tag) => tag !== "latest" || returnsTo === null),
    };
  });
}

function spread(histories: readonly History[], named: readonly Release[]): Bad {
  const all = histories.flatMap(({ versions }) => versions);
  const isNamed = (one: Release): boolean =>
    named.some(({ name, version }) => name === one.name && version === one.version);
  const bad = new Map<Published, Need | null>(all.filter(isNamed).map((one) => [one, null]));
  const byName = new Map(histories.map((history) => [history.name, history]));
  const askers = groupBy(
    all.flatMap((asker) => asker.needs.map((need) => ({ asker, need }))),
    ({ need }) => need.name,
  );
  // A set's iterator also visits what is added meanwhile, and so a name that is added again.
  const changed = new Set(named.map(({ name }) => name));
  for (const name of changed) {
    changed.delete(name);
    const history = byName.get(name);
    const open = (askers.get(name) ?? []).filter(({ asker }) => !bad.has(asker));
    for (const [range, same] of groupBy(open, ({ need }) => need.range)) {
      if (!history || !isSpoilt(range, history, bad)) continue;
      for (const { asker, need } of same) {
        if (!bad.has(asker)) bad.set(asker, need);
        changed.add(asker.name);
      }
    }
  }
  return bad;
}

/** Whether an install of the range still gets a bad version after the rollback. */
function isSpoilt(text: string, history: History, bad: Bad): boolean {
  const latest = returnOf(history, bad) ?? history.tags.get("latest");
  if (validRange(text, LOOSE) === null) {
    const tagged = text.trim() === "latest" ? latest : history.tags.get(text.trim());
    return tagged !== undefined && bad.has(tagged);
  }
  const range = new Range(text, LOOSE);
  // `*` takes `latest` even if that is a prerelease.
  const admits = (one: Published): boolean => range.test(one.parsed) || (one === latest && /^\*?$/.test(text.trim()));
  // pnpm takes `latest` wherever the range admits it, even if it is deprecated and a higher version is not.
  if (latest && bad.has(latest) && admits(latest)) return true;
  const { versions } = history;
  return (
    versions.some((one) => bad.has(one) && admits(one)) && !versions.some((one) => isGood(one, bad) && admits(one))
  );
}

/** Nothing where `latest` is not bad, or has nowhere to go. */
function returnOf({ versions, tags }: History, bad: Bad): Published | undefined {
  const latest = tags.get("latest");
  if (!latest || !bad.has(latest)) return undefined;
  const below = versions.slice(0, versions.indexOf(latest));
  return below.findLast((one) => one.parsed.prerelease.length === 0 && isGood(one, bad));
}

function isGood(one: Published, bad: Bad): boolean {
  return !bad.has(one) && !one.deprecated;
}

/** By the ranges of the bad versions. The members of a cycle come in any order. */
function dependentsFirst(histories: readonly History[], bad: Bad): History[] {
  const needed = histories.map(
    ({ versions }) => new Set(versions.flatMap((one) => (bad.has(one) ? one.needs.map(({ name }) => name) : []))),
  );
  const graph = histories.map(({ name }, own) =>
    needed.flatMap((names, at) => (at !== own && names.has(name) ? at : [])),
  );
  const cycles = new Map(findComponents(graph).flatMap((members) => members.map((member) => [member, members])));
  const acyclic = graph.map((dependents, own) => dependents.filter((at) => !cycles.get(own)?.includes(at)));
  return postOrder(acyclic).flatMap((at) => histories[at] ?? []);
}

function historyOf(name: string, document: Values): History {
  const versions = Object.entries(valuesOf(document.versions)).flatMap(([version, fields]): Published[] => {
    const [parsed, manifest] = [isPlainVersion(version) && parse(version, LOOSE), valuesOf(fields)];
    return parsed
      ? [{ name, version, parsed, deprecated: Boolean(manifest.deprecated), needs: needsOf(manifest) }]
      : [];
  });
  const tags = Object.entries(valuesOf(document["dist-tags"])).map(
    ([tag, version]) => [tag, versions.find((one) => one.version === textOf(version))] as const,
  );
  return { name, versions: versions.sort((a, b) => a.parsed.compare(b.parsed)), tags: new Map(tags) };
}

/** An optional peer counts too: whoever uses it must have a version in its range. */
function needsOf(manifest: Values): Need[] {
  return entriesOf(manifest).flatMap(({ field, key, value }) => {
    const specifier = field !== "devDependencies" && typeof value === "string" ? parseSpecifier(key, value) : undefined;
    return specifier?.kind === "registry" ? { name: specifier.name, range: specifier.range } : [];
  });
}
