import { existsSync, lstatSync, realpathSync } from "node:fs";
import { basename, join, relative, resolve, sep } from "node:path";
import { isObject } from "../../files/json";
import { isInside } from "../../files/paths";
import { removeTree } from "../../files/remove";
import { writeFile } from "../../files/write";
import { parseYaml } from "../../files/yaml";
import { manifestAt } from "../../managers/location";
import type { Release } from "../../managers/release";
import { asListed } from "../../managers/release";
import { parsed, textOf } from "../../managers/values";
import { bundles } from "../../packages/manifest";
import { escapeRegExp } from "../../text/patterns";
import {
  installDirectories,
  namesIn,
  PNPM_MODULES_FILE,
  packedZipsOf,
  stateFilesIn,
  textIn,
  virtualStoreOf,
} from "./layout";
import { URL_MARK } from "./server";

/**
 * Removes the installed copies of these versions from a project, and the state by which a manager would take them for
 * still installed. A workspace member with such a name and version stays, as do the links to it. Gives the copies.
 */
export function removeInstalled(rootPath: string, releases: readonly Release[]): string[] {
  const directories = installDirectories(rootPath);
  const yarnSettings = parseYaml(textIn(join(rootPath, ".yarnrc.yml")), ".yarnrc.yml");
  const yarnPath = (key: string, usual: string): string =>
    resolve(rootPath, textOf(yarnSettings[key]) ?? join(".yarn", usual));
  const zipFolders = [packedZipsOf(rootPath), yarnPath("cacheFolder", "cache")];

  const copies = [
    ...directories.flatMap((directory) => copiesIn(directory, releases)),
    ...storedIn(yarnPath("pnpUnpluggedFolder", "unplugged"), releases),
    ...zipFolders.filter((folder) => isInside(rootPath, folder)).flatMap((folder) => zipsIn(folder, releases)),
  ];
  // The state goes first, so that an interruption leaves none that describes missing files.
  const traces = [URL_MARK, ...releases.map(({ name, version }) => `${name}@${version}`)];
  for (const file of directories.flatMap(stateFilesIn).filter((path) => basename(path) !== PNPM_MODULES_FILE)) {
    const text = textIn(file);
    if (copies.length > 0 || traces.some((trace) => text.includes(trace))) removeTree(file);
  }
  for (const directory of directories)
    if (!existsSync(join(virtualStoreOf(directory), "lock.yaml"))) forgetHoisted(directory);
  if (copies.length > 0) removeTree(yarnPath("installStatePath", "install-state.gz"));
  for (const path of copies) removeTree(path);
  return copies;
}

/**
 * For when pnpm no longer knows what it has installed. It would add the new versions to its list of the hoisted ones, and
 * version 11, which writes that list as JSON, fails on a list with two versions of a package.
 */
export function forgetHoisted(directory: string): void {
  const file = join(directory, "node_modules", PNPM_MODULES_FILE);
  const record = parsed(textIn(file));
  if (isObject(record)) writeFile(file, JSON.stringify({ ...record, hoistedDependencies: {} }, null, 2));
}

/** The real directories of the installed copies of these versions. */
export function findInstalled(rootPath: string, releases: readonly Release[]): string[] {
  const found = installDirectories(rootPath).flatMap((directory) => copiesIn(directory, releases));
  const places = found.flatMap((path) =>
    holds(path, releases) ? path : releases.map(({ name }) => join(path, "node_modules", name)),
  );
  return [...new Set(places.filter((path) => holds(path, releases)).map((path) => realpathSync(path)))];
}

function copiesIn(directory: string, releases: readonly Release[]): string[] {
  const modules = join(directory, "node_modules");
  const stores = [virtualStoreOf(directory), join(modules, ".bun"), join(modules, ".store")];
  const leadsToCopy = (link: string): boolean => {
    const [from, to] = [realpathSync(directory), realpathSync(link)];
    return relative(from, to).split(sep).includes("node_modules");
  };
  const below = (parent: string): string[] =>
    (parent === directory ? packagesIn(parent) : unbundledIn(parent)).flatMap((path) => {
      if (isLink(path)) return holds(path, releases) && leadsToCopy(path) ? [path] : [];
      return holds(path, releases) ? [path] : below(path);
    });
  return [...below(directory), ...stores.flatMap((store) => storedIn(store, releases))];
}

/** Each entry of a store holds one package, beside links to its dependencies. */
function storedIn(store: string, releases: readonly Release[]): string[] {
  const holdsCopy = (entry: string): boolean =>
    [join(entry, "package"), ...releases.map(({ name }) => join(entry, "node_modules", name))].some(
      (path) => existsSync(path) && !isLink(path) && holds(path, releases),
    );
  return namesIn(store)
    .map((name) => join(store, name))
    .filter(holdsCopy);
}

function zipsIn(folder: string, releases: readonly Release[]): string[] {
  const patterns = releases.map(
    ({ name, version }) =>
      new RegExp(`^${escapeRegExp(`${name.replace("/", "-")}-npm-${version}`)}-[\\da-f]{10}-\\w+\\.zip$`),
  );
  return namesIn(folder)
    .filter((name) => patterns.some((pattern) => pattern.test(name)))
    .map((name) => join(folder, name));
}

export function packagesIn(directory: string): string[] {
  const modules = join(directory, "node_modules");
  return namesIn(modules).flatMap((name) => {
    if (name.startsWith(".")) return [];
    const path = join(modules, name);
    return name.startsWith("@") ? namesIn(path).map((inner) => join(path, inner)) : [path];
  });
}

/** The manifest decides, since an alias gives the directory another name. */
function holds(path: string, releases: readonly Release[]): boolean {
  const manifest = manifestAt(path);
  const installed = asListed(String(manifest.version));
  return releases.some(({ name, version }) => name === manifest.name && version === installed);
}

/** No install brings back a bundled copy alone. */
function unbundledIn(parent: string): string[] {
  const paths = packagesIn(parent);
  const manifest = paths.length > 0 ? manifestAt(parent) : {};
  return paths.filter((path) => !bundles(manifest, relative(join(parent, "node_modules"), path).replaceAll(sep, "/")));
}

export function isLink(path: string): boolean {
  return lstatSync(path).isSymbolicLink();
}
