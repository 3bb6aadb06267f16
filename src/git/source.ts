import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync, type Stats } from "node:fs";
import { join } from "node:path";
import { hashOf } from "../files/hash";
import { MANIFEST_FILE } from "../packages/manifest";
import type { Host } from "../system/process";
import { Git, pathsListedIn } from "./git";

/** The files of a directory that git tracks or would commit. Paths are relative to it, with forward slashes. */
export interface Source {
  /** For a plain file, the SHA-256 of its content, followed by ` x` if it is executable. */
  readonly files: ReadonlyMap<string, string>;
  readonly untracked: ReadonlySet<string>;
  /** The tracked files that differ from the index. */
  readonly modified: ReadonlySet<string>;
  /** False where no repository knows the directory, so that ignored files are listed too. */
  readonly inGit: boolean;
}

const LIST = [
  "ls-files",
  "-z",
  "-t",
  "--cached",
  "--modified",
  "--others",
  "--exclude-standard",
  "--exclude=node_modules",
];
const NEVER_SOURCE = new Set(["node_modules", ".git", ".propagate"]);
/** A larger file is known by its size and time. */
const LARGEST_HASHED = 64 * 1024 * 1024;
/** A file that is younger could change again within one tick of the file system's clock. */
const SETTLED_MS = 2000;

/** Reads the source of directories, and hashes each file only when it may have changed. */
export class SourceReader {
  private readonly hashes = new Map<string, { readonly stamp: string; readonly hash: string }>();
  private readonly host: Host;

  constructor(host: Host) {
    this.host = host;
  }

  async read(directory: string, inRepository: boolean, isExcluded: (path: string) => boolean): Promise<Source> {
    const listed = inRepository ? await this.list(directory) : [];
    // A repository that ignores the manifest is not this package's.
    const inGit = listed.some(({ path }) => path === MANIFEST_FILE || path.endsWith(`/${MANIFEST_FILE}`));
    const entries = inGit ? listed : walk(directory, "", isExcluded).map((path) => ({ path, tag: "?" }));
    const files = new Map<string, string>();
    const [untracked, modified] = [new Set<string>(), new Set<string>()];
    for (const { path, tag } of entries) {
      const hash = isExcluded(path) ? undefined : (files.get(path) ?? (await this.entryOf(join(directory, path))));
      if (hash === undefined) continue;
      files.set(path, hash);
      if (tag === "?") untracked.add(path);
      if (tag === "C") modified.add(path);
    }
    return { files, untracked, modified, inGit };
  }

  private async list(directory: string): Promise<{ path: string; tag: string }[]> {
    const output = await new Git(directory, this.host).read(...LIST);
    return pathsListedIn(output).map((entry) => ({ tag: entry.charAt(0), path: entry.slice(2).replace(/\/$/, "") }));
  }

  /** Nothing for a file that is gone. A directory is listed only when it is a repository of its own. */
  private async entryOf(path: string): Promise<string | undefined> {
    const stats = statsOf(path);
    if (stats?.isSymbolicLink()) return `link ${readlinkSync(path)}`;
    if (stats?.isFile()) return this.hashOfFile(path, stats) + (stats.mode & 0o100 ? " x" : "");
    if (!stats?.isDirectory() || !existsSync(join(path, ".git"))) return undefined;
    const inner: unknown[] = [];
    for (const entry of await this.list(path)) inner.push(entry.path, await this.entryOf(join(path, entry.path)));
    return `repository ${hashOf(JSON.stringify(inner))}`;
  }

  private hashOfFile(path: string, { size, mtimeMs, ctimeMs, ino }: Stats): string {
    if (size > LARGEST_HASHED) return `large ${size} ${mtimeMs}`;
    const stamp = `${size} ${mtimeMs} ${ctimeMs} ${ino}`;
    const known = this.hashes.get(path);
    if (known?.stamp === stamp) return known.hash;
    const hash = readHash(path) ?? `unreadable ${stamp}`;
    if (Date.now() - ctimeMs > SETTLED_MS) this.hashes.set(path, { stamp, hash });
    return hash;
  }
}

/**
 * What the last commit holds beside and above a directory that is `depth` levels down in its repository: each file or
 * directory there, such as `../src`, with its id.
 */
export async function committedAround(git: Git, depth: number): Promise<Map<string, string>> {
  const parents = Array.from({ length: depth }, (_, at) => "../".repeat(at + 1));
  const listed = (await git.tryRead("ls-tree", "-z", "HEAD", "--", ...parents)) ?? "";
  const entries = [...listed.matchAll(/ (\w+)\t([^\0]+)\0/g)].map(
    ([, id, path = ""]) => [path, `committed ${id}`] as const,
  );
  // Git lists the directory itself as "./".
  return new Map(entries.filter(([path]) => !path.endsWith("/")));
}

/** The files that git ignores in a directory, and the directories, with a final slash. */
export async function ignoredPaths(git: Git): Promise<string[]> {
  return pathsListedIn(await git.read("ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"));
}

/** Stands for the sizes and times of the files that git ignores in a directory, installed packages aside. */
export async function digestOfIgnored(git: Git): Promise<string> {
  const listed = await ignoredPaths(git);
  const isApart = (path: string): boolean =>
    path.split("/").some((part) => NEVER_SOURCE.has(part) || part === ".yarn") ||
    existsSync(join(git.root, path, ".git"));
  const files = listed
    .filter((path) => !isApart(path))
    .flatMap((path) => (path.endsWith("/") ? walk(git.root, path, isApart) : [path]));
  const stampOf = (stats: Stats | undefined): string => `${stats?.size} ${stats?.mtimeMs}`;
  return digestOf(new Map(files.map((path) => [path, stampOf(statsOf(join(git.root, path)))])));
}

export function digestOf(files: Source["files"]): string {
  return hashOf(JSON.stringify([...files].sort(([a], [b]) => (a < b ? -1 : 1))));
}

/** The files that were added, changed or removed. */
export function differences(before: Source["files"], after: Source["files"]): string[] {
  return [...new Set([...before.keys(), ...after.keys()])]
    .filter((path) => before.get(path) !== after.get(path))
    .sort();
}

function walk(directory: string, prefix: string, isExcluded: (path: string) => boolean): string[] {
  return readdirSync(join(directory, prefix), { withFileTypes: true }).flatMap((entry) => {
    const path = prefix + entry.name;
    if (NEVER_SOURCE.has(entry.name) || isExcluded(path)) return [];
    return entry.isDirectory() ? walk(directory, `${path}/`, isExcluded) : [path];
  });
}

/** A tracked path can be gone in more ways than one: its directory may have become a file. */
function statsOf(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}

function readHash(path: string): string | undefined {
  try {
    return hashOf(readFileSync(path));
  } catch {
    return undefined;
  }
}
