import { realpathSync } from "node:fs";
import { resolve } from "node:path";
import { isInside, within } from "../files/paths";
import type { Repository } from "../git/repositories";
import type { Package } from "../packages/package";
import type { Project } from "../packages/project";
import { Place } from "../snapshots/place";
import type { Target } from "./targets";

/** The workspace of a target, or its package outside one, as snapshots see it. */
export function placeOf(
  { scope, location, pkg, repository }: Target,
  { root, packages }: Pick<Project, "root" | "packages">,
  isPlanned: (pkg: Package) => boolean,
): Place {
  const path = location.rootPath;
  const isMember = (other: Package): boolean => pkg.workspace !== undefined && other.workspace === pkg.workspace;
  const inside = packages.filter((other) => other.path.startsWith(path) && isInside(path, other.path));
  const outside = [...(repository?.packages.values() ?? [])].filter((other) => !isInside(path, other.path));
  const isAround = (other: Package): boolean => isInside(other.path, path);
  const directoriesOf = (some: readonly Package[]): string[] =>
    some.map((other) => within(path, other.path)).filter(Boolean);

  const layout = {
    directory: scope,
    members: directoriesOf(inside.filter(isMember)),
    foreign: directoriesOf([...inside.filter((one) => !isMember(one)), ...outside.filter((one) => !isAround(one))]),
    isNested: outside.some((other) => isAround(other) && isPlanned(other)),
    readsAround: repository !== undefined && repository.root !== path && fillsRepository(repository, path),
    isDirect: resolve(realpathSync(root), scope) === path,
  };
  return new Place(layout, path);
}

/** Whether a workspace's or package's directory lies in that repository, and holds all its scanned packages. */
function fillsRepository({ root, packages }: Repository, path: string): boolean {
  return isInside(root, path) && [...packages.values()].every((other) => isInside(path, other.path));
}
