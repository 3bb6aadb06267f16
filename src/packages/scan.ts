import { type Dirent, readdirSync, realpathSync, statSync } from "node:fs";
import { posix, resolve } from "node:path";
import type { Config } from "../config/schema";
import { PropagateError, systemCodeOf } from "../errors";
import type { JsonObject } from "../files/json";
import { childPath, labelOf } from "../files/paths";
import { compareText } from "../text/words";
import { directoryMatcher, findPaths } from "./globs";
import { readManifest } from "./manifest";
import { type Package, toPackage, type Workspace } from "./package";
import { findMembers, readWorkspace, type WorkspaceRoot } from "./workspace";

const MAX_PACKAGES = 100_000;

export type ScanConfig = Pick<Config, "directories" | "depth" | "exclude">;

interface ScanDirectory {
  readonly directory: string;
  /** The real path, by which a directory is known however it is reached. */
  readonly path: string;
  /** How many more levels below it may be entered. */
  readonly depth: number;
}

/** Finds every package of a root, sorted by directory. Entries of `directories` that name nothing go to `warnings`. */
export function scan(root: string, config: ScanConfig, warnings: string[]): Package[] {
  const scanner = new Scanner(config);
  const top = { directory: ".", path: root, depth: config.depth };
  const manifest = readManifest(root, ".");
  if (readWorkspace(root, ".", manifest)?.globs.length) scanner.visit(top);
  else scanner.enter(top);

  for (const entry of config.directories) {
    const literal = realDirectory(resolve(root, entry));
    const paths = literal === undefined ? matchDirectories(root, entry) : [resolve(root, entry)];
    if (paths.length === 0) warnings.push(`"directories" lists "${entry}", which is no directory.`);
    for (const path of paths) {
      const current = { directory: labelOf(root, path), path: realDirectory(path) ?? path, depth: config.depth };
      if (current.path === root || scanner.excludes(current.directory)) continue;
      // A directory that is listed by its path is searched even if it has a manifest, unless it is a workspace.
      if (scanner.visit(current) === "package" && literal !== undefined) scanner.enter(current);
    }
  }
  return scanner.finish();
}

/** Gives a test of whether the key `exclude` keeps the scan out of a directory. */
export function exclusionMatcher({ exclude }: ScanConfig): (directory: string) => boolean {
  if (exclude.length === 0) return () => false;
  const matches = directoryMatcher(
    exclude.map((glob) => posix.normalize(glob.replaceAll("\\", "/")).replace(/(.)\/$/, "$1")),
  );
  return (directory) => matches(posix.normalize(directory));
}

class Scanner {
  private readonly packages = new Map<string, Package>();
  private readonly entered = new Map<string, number>();
  private readonly waiting: ScanDirectory[] = [];
  /** Followed last, so that a directory that is also reached directly goes by its own name. */
  private readonly links: ScanDirectory[] = [];
  readonly excludes: (directory: string) => boolean;

  constructor(config: ScanConfig) {
    this.excludes = exclusionMatcher(config);
  }

  /** Adds the package or the workspace in a directory. If it holds neither, queues its subdirectories. */
  visit(current: ScanDirectory): "package" | "other" {
    const known = this.packages.get(current.path);
    if (known) return known.workspace ? "other" : "package";
    const manifest = readManifest(current.path, current.directory);
    const root = readWorkspace(current.path, current.directory, manifest);
    if (manifest) this.add(current, manifest, root?.workspace);
    if (root) this.addMembers(root, root.workspace);
    else if (manifest) return "package";
    else this.enter(current);
    return "other";
  }

  enter({ directory, path, depth }: ScanDirectory): void {
    if (depth <= (this.entered.get(path) ?? 0)) return;
    this.entered.set(path, depth);
    for (const entry of listDirectory(path, directory)) {
      const { name } = entry;
      const below = `${directory}/${name}`;
      if (name.startsWith(".") || name === "node_modules" || this.excludes(below)) continue;
      if (entry.isDirectory()) this.waiting.push({ directory: below, path: childPath(path, name), depth: depth - 1 });
      else if (entry.isSymbolicLink()) {
        const real = realDirectory(childPath(path, name));
        if (real !== undefined) this.links.push({ directory: below, path: real, depth: depth - 1 });
      }
    }
  }

  finish(): Package[] {
    for (let next = 0, link = 0; ; ) {
      const current = next < this.waiting.length ? this.waiting[next++] : this.links[link++];
      if (!current) return [...this.packages.values()].sort((a, b) => compareText(a.directory, b.directory));
      this.visit(current);
    }
  }

  private addMembers(root: WorkspaceRoot, workspace: Workspace): void {
    const members = findMembers(root).map((member) => {
      const written = resolve(root.workspace.path, member);
      const joined = posix.join(root.workspace.directory, member);
      const directory = joined.startsWith("../") ? joined : `./${joined}`;
      const path = realDirectory(written) ?? written;
      return { directory, path, depth: 0, isLink: path !== written };
    });
    const nested: WorkspaceRoot[] = [];
    for (const current of members.sort((a, b) => Number(a.isLink) - Number(b.isLink))) {
      if (this.excludes(current.directory) || this.packages.get(current.path)?.workspace) continue;
      const manifest = readManifest(current.path, current.directory);
      if (!manifest) continue;
      this.add(current, manifest, workspace);
      const inner = manifest.workspaces ? readWorkspace(current.path, current.directory, manifest) : undefined;
      if (inner) nested.push(inner);
    }
    // Only Yarn 2 and later take the members of a member as their own.
    for (const inner of nested)
      this.addMembers(inner, workspace.manager === "yarn-berry" ? workspace : inner.workspace);
  }

  private add(current: ScanDirectory, manifest: JsonObject, workspace: Workspace | undefined): void {
    this.packages.set(current.path, toPackage(current, manifest, workspace));
    if (this.packages.size > MAX_PACKAGES) {
      const message = `${current.directory}/package.json is one too many: the limit is 100,000 packages.`;
      throw new PropagateError("limit", message, 'Narrow the scan with "depth", "directories" or "exclude".');
    }
  }
}

function listDirectory(path: string, directory: string): Dirent[] {
  try {
    return readdirSync(path, { withFileTypes: true });
  } catch (error) {
    const message = `${directory} cannot be listed (${systemCodeOf(error)}).`;
    throw new PropagateError("file", message, 'Make it readable, or list it under "exclude".');
  }
}

function matchDirectories(root: string, glob: string): string[] {
  const matches = findPaths([glob.replaceAll("\\", "/")], { cwd: root, onlyDirectories: true });
  return matches.map((match) => resolve(root, match));
}

/** The real path of a directory; nothing for a file, a dangling link or a loop of links. */
export function realDirectory(path: string): string | undefined {
  try {
    return statSync(path).isDirectory() ? realpathSync.native(path) : undefined;
  } catch {
    return undefined;
  }
}
