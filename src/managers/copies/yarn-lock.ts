// Both kinds of yarn.lock give each descriptor, such as `core@^1.0.0`, an entry. Dependents with the same range share it.
import { loadYaml, parseYaml } from "../../files/yaml";
import { textOf, type Values, valuesOf } from "../values";
import {
  type Copy,
  type Link,
  type LinkMove,
  type LockFormat,
  type Need,
  needsOf,
  type Projects,
  projectAt,
  requestsFor,
  splitAtName,
  UNFINISHED,
  withoutRequests,
  withRequests,
} from "./tree";

/** By descriptor. */
type Entries = Record<string, Values>;

interface Syntax {
  /** Nothing for a lockfile of the other kind. */
  parse(text: string): Entries | undefined;
  stringify(entries: Entries): string;
}

const METADATA = "__metadata";

const loadClassic = (): typeof import("@yarnpkg/lockfile") => require("@yarnpkg/lockfile");

export const yarnLock: LockFormat = formatOf({
  parse: (text) =>
    text.includes(`${METADATA}:`) ? undefined : (valuesOf(loadClassic().parse(text).object) as Entries),
  // Yarn 1 takes its node_modules for up to date, and then writes nothing, unless the lockfile's descriptors differ.
  stringify: (entries) =>
    loadClassic().stringify({ ...entries, [`${UNFINISHED}@0.0.0`]: { version: "0.0.0", resolved: UNFINISHED } }),
});

export const yarnBerryLock: LockFormat = formatOf({
  parse(text) {
    if (!text.includes(`${METADATA}:`)) return undefined;
    const entries = Object.entries(parseYaml(text, "yarn.lock"));
    return Object.fromEntries(
      entries.flatMap(([keys, entry]) => keys.split(/ *, */).map((key) => [key, valuesOf(entry)])),
    );
  },
  stringify: (entries) =>
    `# ${UNFINISHED}\n${loadYaml().stringify(entries, { schema: "failsafe", aliasDuplicateObjects: false, lineWidth: 0 })}`,
});

function formatOf({ parse, stringify }: Syntax): LockFormat {
  /** Yarn keeps the line ends that it finds. */
  const write = (entries: Entries, like: string): string =>
    stringify(entries).replaceAll("\n", like.includes("\r\n") ? "\r\n" : "\n");
  return {
    read(text, projects) {
      const entries = parse(text);
      return entries && linksIn(entries, projects);
    },

    projectsIn(text) {
      // Yarn 1 does not lock members.
      const entries = text.includes(`${METADATA}:`) ? parse(text) : undefined;
      return entries && [...new Set(Object.values(entries))].flatMap((entry) => memberDirectoryOf(entry) ?? []);
    },

    request(text, moves) {
      const entries = parse(text) ?? {};
      const requests = requestsFor(moves, fromRegistry(entries));
      const asker = entries[moves[0]?.link.to.id ?? ""];
      if (!asker || Object.keys(requests).length === 0) return undefined;
      return write(
        mapEntries(entries, (entry) => (entry === asker ? withRequests(entry, requests) : entry)),
        text,
      );
    },

    relink(text, moves) {
      const entries = parse(text) ?? {};
      const relinked = Object.fromEntries(moves.flatMap((move) => entryFor(move, entries)));
      return write(
        mapEntries(withoutRequests({ ...entries, ...relinked }), (entry) => withRequests(entry, {})),
        text,
      );
    },
  };
}

/** A copy's `id` is a descriptor, so an entry with several is several copies, each of which can move alone. */
function linksIn(entries: Entries, projects: Projects): Link[] {
  const copies = new Map([...projects.keys()].map((directory) => [directory, projectAt(directory, projects)]));
  const descriptorsFor = descriptorFinder(entries, projects);
  const links: Link[] = [];
  for (const from of copies.values()) {
    const manifest = from.directory === undefined ? entries[from.id] : projects.get(from.directory);
    for (const need of needsOf(manifest ?? {}, from.directory !== undefined).filter(({ isPeer }) => !isPeer)) {
      for (const descriptor of descriptorsFor(need)) {
        const to = copies.get(descriptor) ?? copyOf(descriptor, entries);
        if (memberDirectoryOf(entries[descriptor]) !== undefined) continue;
        copies.set(descriptor, to);
        links.push({ ...need, specifier: splitAtName(descriptor)[1], from, to });
      }
    }
  }
  return links;
}

/**
 * A resolution or a catalog has a descriptor that no manifest asks for. Yarn 1 puts it beside the one that is asked for,
 * in the same entry, and later versions in its place.
 */
function descriptorFinder(entries: Entries, projects: Projects): (need: Need) => string[] {
  const spellingsOf = ({ key, specifier }: Need): string[] => [`${key}@${specifier}`, `${key}@npm:${specifier}`];
  const needs = [...Object.values(entries), ...projects.values()].flatMap((manifest) => needsOf(manifest, true));
  const asked = new Set(needs.filter(({ isPeer }) => !isPeer).flatMap(spellingsOf));
  const unasked = Object.keys(entries).filter((descriptor) => !asked.has(descriptor));
  return (need) => {
    const own = spellingsOf(need).find((descriptor) => Object.hasOwn(entries, descriptor));
    const others = unasked.filter((descriptor) => descriptor.startsWith(`${need.key}@`));
    if (own === undefined) return entries[METADATA] && !need.specifier?.startsWith("workspace:") ? others : [];
    return [own, ...others.filter((descriptor) => !entries[METADATA] && entries[descriptor] === entries[own])];
  };
}

/** Nothing for an entry that is neither the root nor a member. */
function memberDirectoryOf(entry: Values | undefined): string | undefined {
  const [, reference] = splitAtName(textOf(entry?.resolution) ?? "");
  return reference.startsWith("workspace:") ? reference.slice("workspace:".length) : undefined;
}

function copyOf(descriptor: string, entries: Entries): Copy {
  const { resolution, version } = entries[descriptor] ?? {};
  const [key, specifier] = splitAtName(textOf(resolution) ?? descriptor);
  const [, aliased] = /^npm:((?:@[^/]+\/)?[^/@]+)@/.exec(specifier) ?? [];
  return { id: descriptor, name: aliased ?? key, version: textOf(version) ?? "" };
}

/** Leaves out patches, members, directories and repositories, which have a name and a version too. */
function fromRegistry(entries: Entries): Copy[] {
  return Object.keys(entries)
    .filter((descriptor) => /^(npm:|[^:/]*$)/.test(splitAtName(descriptor)[1]))
    .map((descriptor) => copyOf(descriptor, entries))
    .filter(({ id }) => memberDirectoryOf(entries[id]) === undefined);
}

/** Yarn 1 names an entry where it differs from its first descriptor, and would install it under that name. */
function entryFor({ link: { to }, version }: LinkMove, entries: Entries): [string, Values][] {
  const fresh = fromRegistry(entries).find((copy) => copy.name === to.name && copy.version === version);
  const { name: _name, ...entry } = entries[fresh?.id ?? ""] ?? {};
  return fresh ? [[to.id, entry]] : [];
}

/** Changes each entry once, so that descriptors that shared an entry share the changed one. */
function mapEntries(entries: Entries, change: (entry: Values) => Values): Entries {
  const changed = new Map([...new Set(Object.values(entries))].map((entry) => [entry, change(entry)]));
  return Object.fromEntries(Object.entries(entries).map(([key, entry]) => [key, changed.get(entry) ?? entry]));
}
