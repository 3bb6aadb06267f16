// npm and Bun lock each copy at a place in nested node_modules directories, where Node's rules decide who finds it.
import type { Values } from "../values";
import { type Copy, type Link, type LinkMove, needsOf, requestsFor } from "./tree";

/** A lockfile's entries by place, which is a copy's `id`. */
export interface Places {
  readonly entries: Record<string, unknown>;
  /** The root, and its members. */
  readonly projects: readonly Copy[];
  below(place: string, key: string): string;
  /** Nothing for the root. */
  above(place: string): string | undefined;
  copyAt(place: string): Copy;
  manifestAt(place: string): Values;
  isBundled(place: string): boolean;
  /** An entry as it is written where its package goes by this key. */
  under(key: string, entry: unknown, name: string): unknown;
}

export function linksIn(places: Places): Link[] {
  const copies = new Map(places.projects.map((project) => [project.id, project]));
  const links: Link[] = [];
  for (const from of copies.values()) {
    for (const need of needsOf(places.manifestAt(from.id), from.directory !== undefined)) {
      const place = find(places, from.id, need.key);
      if (place === undefined) continue;
      const found = places.copyAt(place);
      const to = copies.get(found.id) ?? found;
      copies.set(to.id, to);
      links.push({ ...need, from, to, isBundled: places.isBundled(place) });
    }
  }
  return links;
}

/** A workspace member or a bundled copy does not count as locked, as it is not the registry's package. */
export function requestsIn(places: Places, moves: readonly LinkMove[]): Values {
  const locked = linksIn(places).flatMap(({ to, isBundled }) => (isBundled || to.directory ? [] : [to]));
  return requestsFor(moves, locked);
}

/**
 * Gives each link its new version. That takes the old one's place, and whoever must keep the old one gets it nested.
 * Where the old one cannot be nested, as for a peer or for the package whose place it is, the new one is.
 */
export function relinkIn(places: Places, moves: readonly LinkMove[]): void {
  const links = linksIn(places);
  const original = { ...places.entries };
  const source = (place: string): Source => sourceAt(places, links, original, place);
  const moveOf = ({ from, key }: Link): LinkMove | undefined =>
    moves.find(({ link }) => link.from.id === from.id && link.key === key);

  for (const old of new Set(links.filter(moveOf).map(({ to }) => to))) {
    const askers = links.filter(({ to }) => to === old);
    const [moving, staying] = [askers.filter(moveOf), askers.filter((link) => !moveOf(link))];
    const [first] = moving;
    const version = first && moveOf(first)?.version;
    const fresh = links.find(({ to, isBundled }) => {
      return to.name === old.name && to.version === version && to.directory === undefined && !isBundled;
    });
    if (!first || !fresh) continue;

    const nestedFor = ({ from }: Link): string => places.below(from.id, first.key);
    const canNest = (link: Link): boolean => !link.isPeer && nestedFor(link) !== old.id;
    if (staying.every((link) => link.isPeer || canNest(link))) {
      put(places, old.id, first.key, source(fresh.to.id));
      for (const link of staying.filter(canNest)) put(places, nestedFor(link), first.key, source(old.id));
    } else {
      for (const link of moving.filter(canNest)) put(places, nestedFor(link), first.key, source(fresh.to.id));
    }
  }
}

/** An entry with what it needs, as they were locked before any move. */
interface Source {
  readonly copy: Copy;
  readonly entry: unknown;
  readonly needs: () => (readonly [key: string, source: Source])[];
}

function sourceAt(places: Places, links: readonly Link[], original: Values, place: string): Source {
  const own = links.filter(({ from, to, isPeer }) => from.id === place && !isPeer && to.directory === undefined);
  return {
    copy: links.find(({ to }) => to.id === place)?.to ?? places.copyAt(place),
    entry: original[place],
    needs: () => own.map(({ key, to }) => [key, sourceAt(places, links, original, to.id)]),
  };
}

/** Puts an entry at a place, and below it each dependency that it would not find from there. */
function put(places: Places, place: string, key: string, { copy, entry, needs }: Source, depth = 0): void {
  places.entries[place] = places.under(key, entry, copy.name);
  // Two versions each of two packages can need each other in a circle that no nesting satisfies.
  if (depth > MAX_NESTING) return;
  const missing = needs().filter(([needed, source]) => {
    const found = find(places, place, needed);
    const there = found === undefined ? undefined : places.copyAt(found);
    return there?.name !== source.copy.name || there.version !== source.copy.version;
  });
  // Place all dependencies before looking at theirs, as a placed one can shadow a copy further up.
  for (const [needed, source] of missing) {
    places.entries[places.below(place, needed)] = places.under(needed, source.entry, source.copy.name);
  }
  for (const [needed, source] of missing) put(places, places.below(place, needed), needed, source, depth + 1);
}

const MAX_NESTING = 20;

function find(places: Places, from: string, key: string): string | undefined {
  for (let place: string | undefined = from; place !== undefined; place = places.above(place)) {
    const candidate = places.below(place, key);
    if (Object.hasOwn(places.entries, candidate)) return candidate;
  }
  return undefined;
}
