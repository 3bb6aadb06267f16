import { loadParser } from "../../files/jsonc";
import { textOf, type Values, valuesOf } from "../values";
import { linksIn, type Places, relinkIn, requestsIn } from "./nested";
import {
  catalogOf,
  type Link,
  type LockFormat,
  type Projects,
  projectAt,
  splitAtName,
  UNFINISHED,
  withoutRequests,
  withRequests,
} from "./tree";

const LAST_PLACE = /(?:^|\/)(?:@[^/]+\/)?[^/]+$/;

/** `bun.lock`. An entry is a list that starts with `name@version`, and holds one object with the dependencies. */
export const bunLock: LockFormat = {
  read(text, projects) {
    const lockfile = parse(text);
    if (lockfile.workspaces === undefined) return undefined;
    return linksIn(placesIn(lockfile, projects)).map((link) => throughCatalog(link, lockfile));
  },

  projectsIn(text) {
    const { workspaces } = parse(text);
    return workspaces === undefined
      ? undefined
      : Object.keys(valuesOf(workspaces)).map((directory) => directory || ".");
  },

  request(text, moves) {
    const lockfile = parse(text);
    const places = placesIn(lockfile, new Map());
    const requests = requestsIn(places, moves);
    const asker = partsOf(places.entries[moves[0]?.link.to.id ?? ""])[0];
    if (asker === undefined || Object.keys(requests).length === 0) return undefined;
    // Bun treats all entries of one version as one package, so each of them gets the requests.
    const entries = Object.entries(places.entries).map(([place, entry]) => [
      place,
      partsOf(entry)[0] === asker ? withDependencies(entry, requests) : entry,
    ]);
    // Bun discards a lockfile in which a dependency has no entry. It resolves one again if its override has been removed.
    const standIns = Object.keys(requests).map((key) => [key, [`${key}@0.0.0`, "", {}, ""]]);
    const overrides = { ...valuesOf(lockfile.overrides), ...requests };
    return write({ ...lockfile, overrides }, Object.fromEntries([...entries, ...standIns]));
  },

  relink(text, moves) {
    const lockfile = parse(text);
    const places = placesIn(lockfile, new Map());
    relinkIn(places, moves);
    const entries = Object.entries(withoutRequests(places.entries));
    return write(lockfile, Object.fromEntries(entries.map(([place, entry]) => [place, withDependencies(entry, {})])));
  },
};

function parse(text: string): Values {
  return valuesOf(loadParser().parse(text, [], { allowTrailingComma: true }));
}

/** Bun writes the lockfile anew only where the root differs from its manifest. */
function write(lockfile: Values, packages: Values): string {
  const workspaces = valuesOf(lockfile.workspaces);
  const root = valuesOf(workspaces[""]);
  const optionalDependencies = { ...valuesOf(root.optionalDependencies), [UNFINISHED]: "*" };
  return JSON.stringify({
    ...lockfile,
    workspaces: { ...workspaces, "": { ...root, optionalDependencies } },
    packages,
  });
}

function withDependencies(entry: unknown, added: Values): unknown[] {
  return partsOf(entry).map((part) => (typeof part === "object" ? withRequests(part, added) : part));
}

function partsOf(entry: unknown): unknown[] {
  return Array.isArray(entry) ? entry : [];
}

function throughCatalog(link: Link, { catalog, catalogs }: Values): Link {
  const name = catalogOf(link.specifier ?? "");
  if (name === undefined) return link;
  const ranges = valuesOf(valuesOf(catalogs)[name] ?? catalog);
  return { ...link, specifier: textOf(ranges[link.key]) ?? link.specifier };
}

/** A member's place is its name. */
function placesIn(lockfile: Values, projects: Projects): Places {
  const entries = { ...valuesOf(lockfile.packages) };
  const members = Object.entries(valuesOf(lockfile.workspaces)).map(([directory, manifest]) => ({
    manifest: valuesOf(manifest),
    copy: projectAt(directory || ".", projects, directory === "" ? "" : String(valuesOf(manifest).name)),
  }));
  const memberAt = (place: string): (typeof members)[number] | undefined => {
    const [, resolution] = splitAtName(String(partsOf(entries[place])[0]));
    return members.find(({ copy }) => (place === "" ? copy.id === "" : resolution === `workspace:${copy.directory}`));
  };
  const manifestAt = (place: string): Values =>
    memberAt(place)?.manifest ?? valuesOf(partsOf(entries[place]).find((part) => typeof part === "object"));
  const above = (place: string): string | undefined => (place === "" ? undefined : place.replace(LAST_PLACE, ""));
  const isBundled = (place: string | undefined): boolean =>
    place !== undefined && (manifestAt(place).bundled === true || isBundled(above(place)));
  return {
    entries,
    projects: members.map(({ copy }) => copy),
    below: (place, key) => (place === "" ? key : `${place}/${key}`),
    above,
    copyAt(place) {
      const [name, version] = splitAtName(String(partsOf(entries[place])[0]));
      return memberAt(place)?.copy ?? { id: place, name, version };
    },
    manifestAt,
    isBundled,
    under: (_key, entry) => entry,
  };
}
