import { posix } from "node:path";
import { parsed, textOf, type Values, valuesOf } from "../values";
import { linksIn, type Places, relinkIn, requestsIn } from "./nested";
import { type LockFormat, type Projects, projectAt, UNFINISHED, withoutRequests, withRequests } from "./tree";

const LAST_PLACE = /(?:^|\/)node_modules\/((?:@[^/]+\/)?[^/]+)$/;

/** `package-lock.json` and `npm-shrinkwrap.json`, from version 2. */
export const npmLock: LockFormat = {
  read(text, projects) {
    const { packages } = valuesOf(parsed(text));
    return packages === undefined ? undefined : linksIn(placesIn({ ...valuesOf(packages) }, projects));
  },

  projectsIn(text) {
    const { packages } = valuesOf(parsed(text));
    if (packages === undefined) return undefined;
    return placesIn({ ...valuesOf(packages) }, new Map()).projects.map(({ id }) => id || ".");
  },

  request(text, moves) {
    return edit(text, (places) => {
      const requests = requestsIn(places, moves);
      const asker = moves[0]?.link.to.id;
      if (asker === undefined || Object.keys(requests).length === 0) return undefined;
      // `npm update` only updates what has an entry, so each request gets a placeholder.
      const standIns = Object.keys(requests).map((key) => [places.below("", key), { version: "0.0.0" }]);
      const entry = withRequests(places.entries[asker], requests);
      return { ...places.entries, ...Object.fromEntries(standIns), [asker]: entry };
    });
  },

  relink(text, moves) {
    const relinked = edit(text, (places) => {
      relinkIn(places, moves);
      const entries = Object.entries(withoutRequests(places.entries));
      // npm drops unused entries, and marks those for development anew, only where the root differs from its manifest.
      return Object.fromEntries(
        entries.map(([place, entry]) => [place, withRequests(entry, place === "" ? { [UNFINISHED]: "*" } : {})]),
      );
    });
    return relinked ?? text;
  },
};

/** npm keeps the indent and the line ends that it finds. */
function edit(text: string, change: (places: Places) => Values | undefined): string | undefined {
  const lockfile = valuesOf(parsed(text));
  const packages = change(placesIn({ ...valuesOf(lockfile.packages) }, new Map()));
  const [, newline = "\n", indent = ""] = /(\r?\n)([ \t]+)"/.exec(text) ?? [];
  return packages && `${JSON.stringify({ ...lockfile, packages }, null, indent)}\n`.replaceAll("\n", newline);
}

function placesIn(entries: Record<string, unknown>, projects: Projects): Places {
  const manifestAt = (place: string): Values => valuesOf(entries[place]);
  const above = (place: string): string | undefined => {
    if (place === "") return undefined;
    return LAST_PLACE.test(place) ? place.replace(LAST_PLACE, "") : posix.dirname(place).replace(/^\.$/, "");
  };
  const isInsideTarball = (place: string | undefined, isInBundle: boolean): boolean => {
    if (place === undefined || !LAST_PLACE.test(place)) return false;
    const { hasShrinkwrap, bundleDependencies } = manifestAt(place);
    return Boolean(hasShrinkwrap || (isInBundle && bundleDependencies)) || isInsideTarball(above(place), isInBundle);
  };
  return {
    entries,
    projects: Object.keys(entries)
      .filter((place) => !LAST_PLACE.test(place))
      .map((place) => projectAt(place || ".", projects, place)),
    below: (place, key) => posix.join(place, "node_modules", key),
    above,
    copyAt(place) {
      const { name, version, link, resolved } = manifestAt(place);
      if (link) return projectAt(textOf(resolved) ?? ".", projects, textOf(resolved) ?? "");
      return { id: place, name: textOf(name) ?? LAST_PLACE.exec(place)?.[1] ?? place, version: textOf(version) ?? "" };
    },
    manifestAt,
    isBundled: (place) => isInsideTarball(above(place), manifestAt(place).inBundle === true),
    under: (key, entry, name) => ({ ...valuesOf(entry), name: key === name ? undefined : name }),
  };
}
