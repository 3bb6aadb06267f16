import { posix, relative, sep } from "node:path";
import { CONFIG_FILE } from "../../config/read";
import { isInside } from "../../files/paths";
import { type Repository, repositoryOf } from "../../git/repositories";
import type { Project } from "../../packages/project";
import type { Host } from "../../system/process";
import type { Target } from "../targets";
import type { Scope } from "./classify";

export function scopeOf({ packages }: Project, { scope, location, pkg, repository }: Target, host: Host): Scope {
  const path = location.rootPath;
  const inside = packages.filter(
    (other) => other.path.startsWith(path) && other.path !== path && isInside(path, other.path),
  );
  const isMember = new Map(
    inside.map((other) => [within(path, other.path), pkg.workspace !== undefined && other.workspace === pkg.workspace]),
  );
  const ownerOf = (file: string): string => {
    let directory = file;
    while (directory !== "" && !isMember.has(directory))
      directory = directory.slice(0, Math.max(0, directory.lastIndexOf("/")));
    return directory;
  };
  return {
    label: scope,
    path,
    inRepository: repositoryOf(path, host) !== undefined,
    depthAlone:
      repository && fillsRepository(repository, path) ? repository.pathOf(path).split("/").filter(Boolean).length : 0,
    ownerOf,
    isForeign: (file) => posix.basename(file) === CONFIG_FILE || isMember.get(ownerOf(file)) === false,
  };
}

/** Whether a workspace's or package's directory lies in that repository, and holds all its scanned packages. */
export function fillsRepository({ root, packages }: Repository, path: string): boolean {
  return isInside(root, path) && [...packages.values()].every((other) => isInside(path, other.path));
}

export function isAbove(file: string): boolean {
  return file.startsWith("../");
}

/** A path as a scope's lists spell it. */
export function within(directory: string, path: string): string {
  return relative(directory, path).split(sep).join("/");
}
