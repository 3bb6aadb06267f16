import { existsSync } from "node:fs";
import { dirname, join, posix, relative, sep } from "node:path";
import { CONFIG_FILE } from "../config/read";
import { ancestorsOf } from "../files/paths";
import type { Package } from "../packages/package";
import { type ChangedFile, Git } from "./git";
import type { Host } from "./process";

/** A git repository, and which of its files belong to which scanned package. */
export class Repository extends Git {
  /** By directory within the repository; the empty one is its root. */
  readonly packages = new Map<string, Package>();

  /** An absolute path as git spells it. */
  pathOf(path: string): string {
    return relative(this.root, path).split(sep).join("/");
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

  changesOf(pkg: Package, changes: readonly ChangedFile[]): ChangedFile[] {
    return changes.filter(({ path }) => this.ownerOf(path) === pkg);
  }

  /** The directories of the packages inside this one. */
  nestedIn(pkg: Package): string[] {
    const own = this.pathOf(pkg.path);
    return [...this.packages.keys()].filter((other) => other !== own && (own === "" || other.startsWith(`${own}/`)));
  }

  /** Nothing for a nameless package that shares its repository. */
  tagOf(pkg: Package, version: string): string | undefined {
    if (this.packages.size === 1) return `v${version}`;
    return pkg.name === null ? undefined : `${pkg.name}@${version}`;
  }
}

/** Finds the repository of each package by its `.git`, without starting a process. */
export function findRepositories(packages: readonly Package[], host: Host): Map<Package, Repository> {
  const byDirectory = new Map<string, Repository | undefined>();
  const repositoryAt = (path: string): Repository | undefined => {
    if (!byDirectory.has(path)) {
      const above = (): Repository | undefined => (dirname(path) === path ? undefined : repositoryAt(dirname(path)));
      byDirectory.set(path, hasGit(path) ? new Repository(path, host) : above());
    }
    return byDirectory.get(path);
  };
  const found = new Map<Package, Repository>();
  for (const pkg of packages) {
    const repository = repositoryAt(pkg.path);
    if (!repository) continue;
    repository.packages.set(repository.pathOf(pkg.path), pkg);
    found.set(pkg, repository);
  }
  return found;
}

/** The repository that a path is in, without its packages. */
export function repositoryOf(path: string, host: Host): Repository | undefined {
  const root = ancestorsOf(path).find(hasGit);
  return root === undefined ? undefined : new Repository(root, host);
}

function hasGit(path: string): boolean {
  return existsSync(join(path, ".git"));
}
