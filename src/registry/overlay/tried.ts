// A package manager keeps what it finds installed under the right version, and copies from its own records into the
// lockfile. So after `--try`, those records are made to say that the tried packages are not the versions that they will
// be released as. The next install then replaces them, and until then Node loads them as they are.
import { existsSync, readFileSync, readlinkSync, renameSync, symlinkSync, utimesSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { isInside, within } from "../../files/paths";
import { removeFile, removeTree } from "../../files/remove";
import { writeFile } from "../../files/write";
import type { PackageLocation } from "../../managers/location";
import type { Release } from "../../managers/release";
import { parsed, valuesOf } from "../../managers/values";
import type { ManagerName } from "../../packages/manager";
import { escapeRegExp } from "../../text/patterns";
import { findInstalled, forgetHoisted, isLink, packagesIn } from "./installed";
import { installDirectories, namesIn, stateFilesIn, textIn, virtualStoreOf } from "./layout";

/** No release has this version, and no range but `*` admits it. */
const NO_VERSION = "0.0.0-tried";
const ENTRY_SUFFIX = "_tried";
const YEAR_MS = 365 * 24 * 60 * 60 * 1000;

interface Tried {
  readonly rootPath: string;
  readonly releases: readonly Release[];
  /** The real directories of their copies. */
  readonly copies: readonly string[];
}

const MARKERS: Readonly<Record<ManagerName, (tried: Tried) => void>> = {
  npm: markForNpm,
  pnpm: markForPnpm,
  // Without this file it compares each installed file with its cache.
  yarn: ({ rootPath }) => removeFile(join(rootPath, "node_modules", ".yarn-integrity")),
  "yarn-berry": markForYarnBerry,
  bun: markForBun,
};

/** Safe to repeat. */
export function markAsTried(
  { manager, rootPath }: Pick<PackageLocation, "manager" | "rootPath">,
  releases: readonly Release[],
): void {
  MARKERS[manager]({ rootPath, releases, copies: findInstalled(rootPath, releases) });
}

function markForNpm({ rootPath, copies }: Tried): void {
  const file = join(rootPath, "node_modules", ".package-lock.json");
  if (!existsSync(file)) return;
  const record = valuesOf(parsed(textIn(file)));
  const packages = { ...valuesOf(record.packages) };
  for (const key of copies.map((copy) => within(rootPath, copy)).filter((key) => key in packages))
    packages[key] = { ...valuesOf(packages[key]), version: NO_VERSION, resolved: undefined, integrity: undefined };
  writeFile(file, `${JSON.stringify({ ...record, packages }, null, 2)}\n`);
  // npm ignores this record once anything in node_modules is newer, such as a bundler's cache.
  utimesSync(file, new Date(), new Date(Date.now() + YEAR_MS));
}

/**
 * From version 11, pnpm installs before `run` unless it has checked this manifest and this lockfile. Its note of that check
 * is the one from before the trial. With other groups of dependencies in it, it still serves `run`, but not `install`.
 */
function markForPnpm(tried: Tried): void {
  for (const directory of installDirectories(tried.rootPath)) {
    renameEntries(virtualStoreOf(directory), tried);
    forgetHoisted(directory);
    for (const file of stateFilesIn(directory)) {
      const [name, text] = [basename(file), textIn(file)];
      if (name === "lock.yaml") writeFile(file, `${/^lockfileVersion.*/m.exec(text)?.[0] ?? ""}\n`);
      else if (name.startsWith(".pnpm-workspace-state"))
        writeFile(file, text.replace(/(?<="(?:dev|production)": ?)true/g, "false"));
    }
  }
}

function markForYarnBerry({ rootPath, releases }: Tried): void {
  const file = join(rootPath, "node_modules", ".yarn-state.yml");
  if (!existsSync(file)) return;
  // An entry names its version in its first line, and again for each set of peers that shares its directory.
  const mark = (entry: string, { name, version }: Release): string =>
    entry.startsWith(`"${name}@`)
      ? entry.replace(new RegExp(`(?<=npm:|npm%3A)${escapeRegExp(version)}(?=["#:])`, "g"), NO_VERSION)
      : entry;
  const entries = textIn(file).split(/^(?=")/m);
  writeFile(file, entries.map((entry) => releases.reduce(mark, entry)).join(""));
}

/**
 * Bun keeps no record: it reads each installed manifest as far as its first `version`. Every JSON parser, Bun's own for
 * `require` included, takes the last.
 */
function markForBun(tried: Tried): void {
  const store = join(tried.rootPath, "node_modules", ".bun");
  for (const file of tried.copies.filter((copy) => !isInside(store, copy)).map((copy) => join(copy, "package.json"))) {
    const text = textIn(file);
    if (!text.includes(NO_VERSION)) writeFile(file, text.replace("{", `{"version":"${NO_VERSION}",`));
  }
  renameEntries(store, tried);
}

/** A store's entry is named by its version, and counts as complete if it exists. */
function renameEntries(store: string, { rootPath, copies }: Tried): void {
  const inStore = copies.filter((copy) => isInside(store, copy)).map((copy) => relative(store, copy).split(sep)[0]);
  const entries = namesIn(store).filter((entry) => inStore.includes(entry) && !entry.endsWith(ENTRY_SUFFIX));
  if (entries.length === 0) return;
  for (const entry of entries) {
    removeTree(join(store, entry + ENTRY_SUFFIX));
    renameSync(join(store, entry), join(store, entry + ENTRY_SUFFIX));
  }

  const named = new RegExp(`(?<=^|[\\\\/])(${entries.map(escapeRegExp).join("|")})(?=[\\\\/]node_modules)`, "g");
  const renamed = (text: string): string => text.replace(named, `$1${ENTRY_SUFFIX}`);
  const parents = [...installDirectories(rootPath), store, ...namesIn(store).map((entry) => join(store, entry))];
  const packages = parents.flatMap(packagesIn);
  const commands = [...parents, ...packages.filter((path) => !isLink(path))]
    .map((parent) => join(parent, "node_modules", ".bin"))
    .flatMap((directory) => namesIn(directory).map((name) => join(directory, name)));
  for (const link of [...packages, ...commands].filter(isLink)) {
    const target = readlinkSync(link);
    if (renamed(target) === target) continue;
    removeFile(link);
    symlinkSync(renamed(target), link, basename(dirname(link)) === ".bin" ? "file" : "junction");
  }
  for (const script of commands.filter((path) => !isLink(path))) {
    const text = readFileSync(script, "latin1");
    if (renamed(text) !== text) writeFile(script, Buffer.from(renamed(text), "latin1"));
  }
}
