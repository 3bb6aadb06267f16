// Tells whether an app still has the tried files, and replaces them where an install would do nothing else.
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { hashOf } from "../files/hash";
import { isInside, within } from "../files/paths";
import { removeTree } from "../files/remove";
import { installedLinks } from "../managers/copies/installed";
import type { Copy } from "../managers/copies/tree";
import { manifestAt, readIfPresent } from "../managers/location";
import { asListed, type Release } from "../managers/release";
import { MANIFEST_FILE } from "../packages/manifest";
import { installDirectories } from "../registry/overlay/layout";
import type { Packed } from "../registry/overlay/packed";
import { readTarballAt } from "../registry/tarball";
import { compareText } from "../text/words";
import { type InstalledCopy, keyOf } from "./memory";

type Files = ReadonlyMap<string, Buffer>;

/** The copies of these packages that Node would load, in whatever version. Each `id` is a real path. */
export function loadedCopies(rootPath: string, releases: readonly Release[]): Copy[] {
  const projects = new Map(
    installDirectories(rootPath).map((path) => [within(rootPath, path) || ".", manifestAt(path)]),
  );
  const copies = installedLinks(rootPath, projects).flatMap(({ to, isBundled }) => (isBundled ? [] : to));
  return [...new Set(copies)].filter((copy) => releases.some(({ name }) => name === copy.name));
}

export async function describeCopies(
  rootPath: string,
  loaded: readonly Copy[],
  tarballs: readonly Packed[],
): Promise<InstalledCopy[]> {
  const copies: InstalledCopy[] = [];
  for (const { id: path, ...copy } of loaded) {
    const tarball = tarballs.find(({ name, version }) => name === copy.name && version === asListed(copy.version));
    if (!tarball) continue;
    const { name, version, integrity } = tarball;
    const digest = digestOf(filesIn(path));
    const packed = (await readTarballAt(tarball.file))?.files;
    // A store outside the app may serve other projects.
    const isPlain = isInside(rootPath, path) && packed !== undefined && digestOf(packed) === digest;
    copies.push({ path, name, version, integrity, digest, manifest: manifestHashOf(path), isPlain });
  }
  return copies;
}

export function isIntact({ path, digest, manifest }: InstalledCopy): boolean {
  return manifestHashOf(path) === manifest && digestOf(filesIn(path)) === digest;
}

/** Whether the install of a tarball is more than its manifest and its files: it runs a script, or brings packages. */
export function needsManager({ manifest }: Packed): boolean {
  return Boolean(manifest.hasInstallScript || manifest._hasShrinkwrap || manifest.bundleDependencies);
}

/** For a plain copy, and a tarball with the same manifest. The old files are removed, as they may be links into a store. */
export async function replaceFiles(copy: InstalledCopy, { file, integrity }: Packed): Promise<InstalledCopy> {
  const { path } = copy;
  const { files, executables } = (await readTarballAt(file)) ?? { files: new Map(), executables: new Set() };
  // The manager has made the commands executable.
  const modes = new Map([...filesIn(path).keys()].map((name) => [name, statSync(join(path, name)).mode]));
  for (const name of readdirSync(path).filter(isContent)) removeTree(join(path, name));
  for (const [name, content] of files) {
    const target = join(path, name);
    if (name === MANIFEST_FILE || !isInside(path, target)) continue;
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, content, { mode: executables.has(name) ? 0o777 : modes.get(name) });
  }
  return { ...copy, integrity, digest: digestOf(files) };
}

/** Bun's copy of a manifest is marked, so that file is left out. */
function isContent(name: string): boolean {
  return name !== MANIFEST_FILE && name !== "node_modules";
}

function manifestHashOf(path: string): string {
  return hashOf(readIfPresent(join(path, MANIFEST_FILE)) ?? "");
}

function digestOf(files: Files): string {
  const hashes = [...files].flatMap(([name, content]) => (isContent(name) ? `${name} ${hashOf(content)}` : []));
  return keyOf(hashes.sort(compareText));
}

function filesIn(directory: string, prefix = ""): Files {
  const entries = existsSync(directory) ? readdirSync(directory, { withFileTypes: true }) : [];
  return new Map(
    entries.flatMap((entry): [string, Buffer][] => {
      const [name, path] = [prefix + entry.name, join(directory, entry.name)];
      if (!isContent(name)) return [];
      return entry.isDirectory() ? [...filesIn(path, `${name}/`)] : entry.isFile() ? [[name, readFileSync(path)]] : [];
    }),
  );
}
