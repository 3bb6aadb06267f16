import { join, posix } from "node:path";
import { CONFIG_FILE } from "../config/read";
import { within } from "../files/paths";
import { MANIFEST_FILE } from "../packages/manifest";
import type { Package } from "../packages/package";
import type { Host, Result } from "../system/process";
import { groupBy } from "../text/lists";
import { Git, pathsListedIn } from "./git";
import { repositoryRootFinder } from "./root";

/** A git repository, and which of its files belong to which scanned package. */
export class Repository extends Git {
  /** By directory within the repository; the empty one is its root. */
  readonly packages = new Map<string, Package>();
  private ignoredManifests: Promise<Result> | undefined;

  /** An absolute path as git spells it. */
  pathOf(path: string): string {
    return within(this.root, path);
  }

  /** The innermost package that a file is in. The configuration is no part of any package. */
  ownerOf(file: string): Package | undefined {
    if (posix.basename(file) === CONFIG_FILE) return undefined;
    let directory = file;
    do {
      directory = directory.slice(0, Math.max(0, directory.lastIndexOf("/")));
    } while (directory !== "" && !this.packages.has(directory));
    return this.packages.get(directory);
  }

  /** The files with uncommitted changes. */
  async changedPathsByOwner(): Promise<Map<Package | undefined, string[]>> {
    const paths = (await this.changes()).map(({ path }) => path);
    return groupBy(paths, (path) => this.ownerOf(path));
  }

  /** Whether git ignores a package's manifest. It is asked once, about all of them. */
  async ignores(pkg: Package): Promise<boolean> {
    const manifestOf = ({ path }: Package): string => `./${this.pathOf(join(path, MANIFEST_FILE))}`;
    const ask = (packages: readonly Package[]): Promise<Result> =>
      this.run(["check-ignore", "--stdin", "-z"], { input: packages.map((one) => `${manifestOf(one)}\0`).join("") });
    this.ignoredManifests ??= ask([...this.packages.values()]);
    const all = await this.ignoredManifests;
    // Git gives up at a path that it cannot judge, such as one in a submodule that is not checked out.
    const { stdout } = all.ok || all.stderr === "" ? all : await ask([pkg]);
    return pathsListedIn(stdout).includes(manifestOf(pkg));
  }

  /** The directories of the packages inside this one. */
  nestedIn(pkg: Package): string[] {
    const own = this.pathOf(pkg.path);
    return [...this.packages.keys()].filter((other) => other !== own && (own === "" || other.startsWith(`${own}/`)));
  }
}

/** Finds the repository of each package by its `.git`, without starting a process. */
export function findRepositories(packages: readonly Package[], host: Host): Map<Package, Repository> {
  const rootOf = repositoryRootFinder();
  const byRoot = new Map<string, Repository>();
  const found = new Map<Package, Repository>();
  for (const pkg of packages) {
    const root = rootOf(pkg.path);
    if (root === undefined) continue;
    const repository = byRoot.get(root) ?? new Repository(root, host);
    byRoot.set(root, repository);
    repository.packages.set(repository.pathOf(pkg.path), pkg);
    found.set(pkg, repository);
  }
  return found;
}

/** The repository that a path is in, without its packages. */
export function repositoryOf(path: string, host: Host): Repository | undefined {
  const root = repositoryRootFinder()(path);
  return root === undefined ? undefined : new Repository(root, host);
}
