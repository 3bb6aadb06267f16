// pnpm-lock.yaml links by reference: `1.0.0`, with the peers that it got in brackets, or for an alias `core@1.0.0`.
import { loadYaml, parseYaml } from "../../files/yaml";
import { textOf, type Values, valuesOf } from "../values";
import {
  type Copy,
  catalogOf,
  type Link,
  type LinkMove,
  type LockFormat,
  projectAt,
  splitAtName,
  UNFINISHED,
} from "./tree";

const FIELDS = ["dependencies", "optionalDependencies", "devDependencies"];

/** Version 9, which pnpm has written since its own version 9. */
export const pnpmLock: LockFormat = {
  read(text, projects) {
    const lockfile = parse(text);
    if (!(Number.parseFloat(String(lockfile.lockfileVersion)) >= 9)) return undefined;
    const directories = Object.keys(valuesOf(lockfile.importers));
    // With `sharedWorkspaceLockfile: false`, the root's lockfile says nothing of the members.
    if (projects.size > 1 && directories.length === 1) return undefined;
    const copies = new Map(directories.map((directory) => [directory, projectAt(directory, projects)]));
    const links: Link[] = [];
    for (const from of copies.values()) {
      const peers = valuesOf(at(lockfile, "packages", withoutPeers(from.id), "peerDependencies"));
      for (const [key, value] of FIELDS.flatMap((field) =>
        Object.entries(valuesOf(at(lockfile, ...pathOf(from), field))),
      )) {
        const reference = String(valuesOf(value).version ?? value);
        if (reference.startsWith("link:")) continue;
        const id = at(lockfile, "snapshots", `${key}@${reference}`) ? `${key}@${reference}` : reference;
        const to = copies.get(id) ?? copyOf(id, lockfile);
        copies.set(id, to);
        const written = textOf(valuesOf(value).specifier ?? peers[key]);
        const catalog = catalogOf(written ?? "");
        const specifier = catalog === undefined ? written : textOf(at(lockfile, "catalogs", catalog, key, "specifier"));
        links.push({ from, to, key, specifier, isPeer: Object.hasOwn(peers, key) });
      }
    }
    return links;
  },

  projectsIn: (text) => Object.keys(valuesOf(parse(text).importers)),

  /** pnpm keeps what a reference says, and `--fix-lockfile` fills in the version that it leads to. */
  request(text, moves) {
    const last = lastDocumentOf(text);
    const document = loadYaml().parseDocument(last);
    const lockfile = valuesOf(document.toJS());
    for (const move of moves) {
      for (const [path, value] of editsFor(move, lockfile)) document.setIn(path, value);
    }
    const edited = `${document.toString({ lineWidth: 0 })}# ${UNFINISHED}\n`;
    return text.slice(0, text.length - last.length) + edited;
  },

  relink: (text) => text,
};

function editsFor({ link: { from, to, key }, version }: LinkMove, lockfile: Values): [string[], unknown][] {
  const id = `${to.name}@${version}`;
  const reference = key === to.name ? version : id;
  const edits: [string[], unknown][] = [];
  // Starting from the old version's dependencies keeps those that the new one shares where they are locked.
  if (!at(lockfile, "snapshots", id)) edits.push([["snapshots", id], at(lockfile, "snapshots", to.id)]);
  for (const path of FIELDS.map((field) => [...pathOf(from), field, key]).filter((path) => at(lockfile, ...path))) {
    edits.push([from.directory === undefined ? path : [...path, "version"], reference]);
    const catalog = catalogOf(String(at(lockfile, ...path, "specifier")));
    if (catalog !== undefined) edits.push([["catalogs", catalog, key, "version"], version]);
  }
  return edits;
}

function parse(text: string): Values {
  return parseYaml(lastDocumentOf(text), "pnpm-lock.yaml");
}

/** From pnpm 11, a first document may lock pnpm itself. */
function lastDocumentOf(text: string): string {
  return text.split(/^---\r?\n/m).at(-1) ?? text;
}

function pathOf({ id, directory }: Copy): string[] {
  return [directory === undefined ? "snapshots" : "importers", id];
}

function copyOf(id: string, lockfile: Values): Copy {
  const [name, version] = splitAtName(withoutPeers(id));
  return { id, name, version: textOf(at(lockfile, "packages", withoutPeers(id), "version")) ?? version };
}

function withoutPeers(id: string): string {
  return id.replace(/\(.*/, "");
}

function at(values: Values, ...path: string[]): unknown {
  return path.reduce<unknown>((value, key) => valuesOf(value)[key], values);
}
