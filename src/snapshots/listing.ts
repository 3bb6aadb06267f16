// Which files a snapshot holds, and what git says of them.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { isInside, within } from "../files/paths";
import { Git, literalPathspec, pathsListedIn } from "../git/git";
import type { Environment } from "../system/environment";
import { groupBy } from "../text/lists";
import { statsOf } from "./entries";
import { ELSEWHERE, isAbove, type Place } from "./place";

/** How a file differs from the last commit. */
export interface Uncommitted {
  readonly untracked: boolean;
  /** Its mode and blob in the index, where those differ from the commit's. */
  readonly staged: string | null;
  /** Whether the working tree agrees with the index. */
  readonly isStagedWhole?: boolean | undefined;
}

/** Paths are relative to the place. */
export interface Listing {
  readonly paths: string[];
  readonly uncommitted: Map<string, Uncommitted>;
  /** Files, and directories with a final slash. */
  readonly ignored: string[];
  /** HEAD, by the root of each repository: the place's own, and those nested in it. */
  readonly heads: Map<string, string>;
}

interface Tracked {
  /** By owner. */
  readonly paths: ReadonlyMap<string, readonly string[]>;
  /** Those whose changes git is told not to show. */
  readonly hidden: ReadonlySet<string>;
  readonly submodules: readonly string[];
}

const STATUS = [
  "status",
  "--porcelain=v2",
  "-z",
  "--branch",
  "--no-ahead-behind",
  "--no-renames",
  "--untracked-files=all",
  "--ignored=matching",
  "--ignore-submodules=all",
];
const NEVER_SOURCE = new Set(["node_modules", ".git", ".propagate"]);

export class FileLister {
  /** Git is asked for the tracked files only when its index has changed. */
  private readonly tracked = new Map<string, { readonly stamp: string | undefined; readonly files: Tracked }>();

  constructor(private readonly env: Environment) {}

  /** The files that git tracks or would commit, in the whole place or in one member. Of the others, those that have changed. */
  async list(place: Place, root: string, member?: string): Promise<Listing> {
    const git = new Git(root, { env: this.env });
    const toPlace = pathsBetween(root, place.path);
    const only = member === undefined ? [] : ["--", literalPathspec(within(root, join(place.path, member)))];
    const [status, tracked] = await Promise.all([git.read(...STATUS, ...only), this.trackedIn(place, git)]);

    const paths = member === undefined ? [...tracked.paths.values()].flat() : [...(tracked.paths.get(member) ?? [])];
    const listing: Listing = { paths, uncommitted: new Map(), ignored: [], heads: new Map() };
    const nested = member === undefined ? [...tracked.submodules] : [];
    for (const path of paths) if (tracked.hidden.has(path)) listing.uncommitted.set(path, CHANGED);

    for (const line of pathsListedIn(status)) {
      const [, head] = /^# branch\.oid (\w+)$/.exec(line) ?? [];
      if (head) listing.heads.set(within(place.path, root), head);
      const entry = parseStatus(line);
      if (!entry) continue;
      const path = toPlace(entry.path);
      const isSource = !isAbove(path) && !isNeverSource(path);
      if (entry.state === "ignored") {
        if (isSource) listing.ignored.push(path);
      } else if (path.endsWith("/")) {
        if (isSource && place.ownerOf(path) !== ELSEWHERE) nested.push(path.slice(0, -1));
      } else if (isSource || !entry.state.untracked) {
        const staged = entry.state.staged ?? listing.uncommitted.get(path)?.staged ?? null;
        listing.uncommitted.set(path, { ...entry.state, staged });
        paths.push(path);
      }
    }

    for (const directory of nested.map((path) => join(place.path, path))) {
      if (!existsSync(join(directory, ".git"))) continue;
      const inner = await this.list(place, directory);
      for (const path of inner.paths) paths.push(path);
      for (const path of inner.ignored) listing.ignored.push(path);
      for (const [path, state] of inner.uncommitted) listing.uncommitted.set(path, state);
      for (const [path, head] of inner.heads) listing.heads.set(path, head);
    }
    return listing;
  }

  private async trackedIn(place: Place, git: Git): Promise<Tracked> {
    const [key, stamp] = [`${place.path}\0${git.root}`, this.stampOfIndex(git.root)];
    const known = this.tracked.get(key);
    if (known && stamp !== undefined && known.stamp === stamp) return known.files;

    const only = isInside(git.root, place.path) ? ["--", literalPathspec(within(git.root, place.path))] : [];
    const toPlace = pathsBetween(git.root, place.path);
    const entries = pathsListedIn(await git.read("ls-files", "-z", "-v", "--stage", ...only))
      .map((line) => ({ line, path: toPlace(line.slice(line.indexOf("\t") + 1)) }))
      .filter(({ path }) => place.ownerOf(path) !== ELSEWHERE);
    const pathsOf = (pattern: RegExp): string[] =>
      entries.flatMap(({ line, path }) => (pattern.test(line) ? path : []));
    const files = {
      paths: groupBy(pathsOf(/^. (?!160000)/), (path) => place.ownerOf(path)),
      hidden: new Set(pathsOf(/^[a-zS]/)),
      submodules: pathsOf(/^. 160000/),
    };
    this.tracked.set(key, { stamp, files });
    return files;
  }

  /** Git replaces the index whenever it changes it. In a linked worktree or a submodule, `.git` names its directory. */
  private stampOfIndex(root: string): string | undefined {
    const own = join(root, ".git");
    const linked = statsOf(own)?.isFile() ? /^gitdir: (.*)/.exec(readFileSync(own, "utf8"))?.[1] : undefined;
    const stats = statsOf(join(resolve(root, linked ?? ".git"), "index"));
    return stats && `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`;
  }
}

const CHANGED: Uncommitted = { untracked: false, staged: null };
const UNTRACKED: Uncommitted = { untracked: true, staged: null };

/** Outside a repository every file counts as untracked, as nothing says which ones are a build's. */
export function listWithoutGit(place: Place, member?: string): Listing {
  const paths = walk(place.path, member === undefined ? "" : `${member}/`, (path) => place.ownerOf(path) === ELSEWHERE);
  return { paths, uncommitted: new Map(paths.map((path) => [path, UNTRACKED])), ignored: [], heads: new Map() };
}

/** The files below `prefix`, which is empty or ends in a slash. */
export function walk(directory: string, prefix: string, isExcluded: (path: string) => boolean): string[] {
  if (!existsSync(join(directory, prefix))) return [];
  return readdirSync(join(directory, prefix), { withFileTypes: true }).flatMap((entry) => {
    const path = prefix + entry.name;
    if (NEVER_SOURCE.has(entry.name) || isExcluded(path)) return [];
    return entry.isDirectory() ? walk(directory, `${path}/`, isExcluded) : [path];
  });
}

export function isNeverSource(path: string): boolean {
  return path.split("/").some((part) => NEVER_SOURCE.has(part));
}

function parseStatus(line: string): { path: string; state: Uncommitted | "ignored" } | undefined {
  if (line.startsWith("? ")) return { path: line.slice(2), state: UNTRACKED };
  if (line.startsWith("! ")) return { path: line.slice(2), state: "ignored" };
  const [, conflicted] = /^u (?:\S+ ){9}(.*)$/s.exec(line) ?? [];
  if (conflicted) return { path: conflicted, state: CHANGED };
  const [, inIndex, inTree, mode, blob, path] = /^1 (.)(.) \S+ \d+ (\d+) \d+ \w+ (\w+) (.*)$/s.exec(line) ?? [];
  const staged = inIndex === "." ? null : `${mode} ${blob}`;
  return path ? { path, state: { untracked: false, staged, isStagedWhole: inTree === "." } } : undefined;
}

/** Gives a function that turns a path within one directory into one within another. A final slash stays. */
function pathsBetween(from: string, to: string): (path: string) => string {
  const down = within(from, to);
  if (down === "") return (path) => path;
  return (path) =>
    path.startsWith(`${down}/`) && path.length > down.length + 1
      ? path.slice(down.length + 1)
      : (within(to, join(from, path)) || ".") + (path.endsWith("/") ? "/" : "");
}
