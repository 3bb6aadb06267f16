import { type Dirent, readdirSync, realpathSync, statSync } from "node:fs";
import { posix, resolve, sep } from "node:path";
import type { Config } from "../config/schema";
import { PropagateError, systemCodeOf } from "../errors";
import { labelOf } from "../files/paths";
import { picomatch, tinyglobby } from "../libraries";
import { compareText } from "../text/words";
import { type Digest, ManifestReader } from "./entries";
import { readManifest, readManifestWith } from "./manifest";
import { type Package, toPackage, type Workspace } from "./package";
import { findMembers, readWorkspace, type WorkspaceRoot } from "./workspace";

const MAX_PACKAGES = 100_000;

export type ScanConfig = Pick<Config, "directories" | "depth" | "exclude">;

interface Place {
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
      const place = { directory: labelOf(root, path), path: realDirectory(path) ?? path, depth: config.depth };
      if (place.path === root || scanner.excludes(place.directory)) continue;
      // A directory that is named outright is a collection even if it has a manifest, unless that makes it a workspace.
      if (scanner.visit(place) === "package" && literal !== undefined) scanner.enter(place);
    }
  }
  return scanner.finish();
}

class Scanner {
  private readonly packages = new Map<string, Package>();
  private readonly reader = new ManifestReader();
  private readonly digest = (text: string, label: string): Digest => this.reader.digest(text, label);
  private readonly entered = new Map<string, number>();
  private readonly waiting: Place[] = [];
  /** Followed last, so that a directory that is also reached directly goes by its own name. */
  private readonly links: Place[] = [];
  private readonly matchesExclusion: ((path: string) => boolean) | undefined;

  constructor({ exclude }: ScanConfig) {
    const globs = exclude.map((glob) => posix.normalize(glob.replaceAll("\\", "/")).replace(/(.)\/$/, "$1"));
    const below = globs.map((glob) => `${glob}/**`);
    this.matchesExclusion =
      globs.length === 0 ? undefined : picomatch()([...globs, ...below], { dot: true, nonegate: true });
  }

  excludes(directory: string): boolean {
    return this.matchesExclusion?.(posix.normalize(directory)) ?? false;
  }

  /** Takes a directory for what it is: a package, a workspace, or somewhere to look further. */
  visit(place: Place): "package" | "other" {
    const known = this.packages.get(place.path);
    if (known) return known.workspace ? "other" : "package";
    const digest = readManifestWith(this.digest, place.path, place.directory);
    const root = readWorkspace(place.path, place.directory, digest?.manifest);
    if (digest) this.add(place, digest, root?.workspace);
    if (root) this.addMembers(root, root.workspace);
    else if (digest) return "package";
    else this.enter(place);
    return "other";
  }

  enter({ directory, path, depth }: Place): void {
    if (depth <= (this.entered.get(path) ?? 0)) return;
    this.entered.set(path, depth);
    const prefix = path.endsWith(sep) ? path : path + sep;
    for (const entry of listDirectory(path, directory)) {
      const { name } = entry;
      const below = `${directory}/${name}`;
      if (name.startsWith(".") || name === "node_modules" || this.excludes(below)) continue;
      if (entry.isDirectory()) this.waiting.push({ directory: below, path: prefix + name, depth: depth - 1 });
      else if (entry.isSymbolicLink()) {
        const real = realDirectory(prefix + name);
        if (real !== undefined) this.links.push({ directory: below, path: real, depth: depth - 1 });
      }
    }
  }

  finish(): Package[] {
    for (let next = 0, link = 0; ; ) {
      const place = next < this.waiting.length ? this.waiting[next++] : this.links[link++];
      if (!place) return [...this.packages.values()].sort((a, b) => compareText(a.directory, b.directory));
      this.visit(place);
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
    for (const place of members.sort((a, b) => Number(a.isLink) - Number(b.isLink))) {
      if (this.excludes(place.directory) || this.packages.get(place.path)?.workspace) continue;
      const digest = readManifestWith(this.digest, place.path, place.directory);
      if (!digest) continue;
      const { manifest } = digest;
      this.add(place, digest, workspace);
      const inner = manifest.workspaces ? readWorkspace(place.path, place.directory, manifest) : undefined;
      if (inner) nested.push(inner);
    }
    // Only Yarn 2 and later take the members of a member as their own.
    for (const inner of nested)
      this.addMembers(inner, workspace.manager === "yarn-berry" ? workspace : inner.workspace);
  }

  private add(place: Place, digest: Digest, workspace: Workspace | undefined): void {
    this.packages.set(place.path, toPackage(place, digest, workspace));
    if (this.packages.size > MAX_PACKAGES) {
      const message = `${place.directory}/package.json is one too many: the limit is 100,000 packages.`;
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
  const options = { cwd: root, onlyDirectories: true, expandDirectories: false, ignore: ["**/node_modules/**"] };
  return tinyglobby()
    .globSync(glob.replaceAll("\\", "/"), options)
    .sort()
    .map((match) => resolve(root, match));
}

/** The real path of a directory; nothing for a file, a dangling link or a loop of links. */
export function realDirectory(path: string): string | undefined {
  try {
    return statSync(path).isDirectory() ? realpathSync.native(path) : undefined;
  } catch {
    return undefined;
  }
}
