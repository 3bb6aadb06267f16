// A workspace's link or a `file:` range gives a package from disk, where it has the change. Its last release's source
// stands in for the published package there: unlike a tarball, it also serves a root build or an import by path.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { join, sep } from "node:path";
import { isInside } from "../files/paths";
import { removeFile } from "../files/remove";
import { Git } from "../git/git";
import type { Package } from "../packages/package";
import type { Host } from "../system/process";
import type { Targets } from "../updates/targets";
import { disarm } from "./disarm";
import type { Scratch } from "./scratch";

/** Puts a package's copy back to the tag of its present version. False if it has no such tag, or holds other packages. */
export async function rewindCopy(pkg: Package, originals: Targets, scratch: Scratch, host: Host): Promise<boolean> {
  const { repository } = originals.of(pkg);
  const holdsOthers = originals.graph.nodes.some((other) => other.pkg !== pkg && isInside(pkg.path, other.pkg.path));
  if (!repository || pkg.version === null || holdsOthers) return false;
  const tag = await (await originals.historyOf(repository)).versionTags.find(pkg, pkg.version);
  if (!tag) return false;

  const copy = scratch.copyOf(pkg.path);
  // The copy's own repository knows which files are source, and which are ignored settings that an install needs.
  const own = new Git(copy, { ...host, env: { ...host.env, GIT_CEILING_DIRECTORIES: scratch.path } });
  if (!(await own.run(["rm", "-r", "--quiet", "--force", "--", "."])).ok) return false;
  const index = join(scratch.path, "released.index");
  const commands = [
    ["-c", "core.splitIndex=false", "read-tree", `${tag.commit}:${repository.pathOf(pkg.path)}`],
    ["checkout-index", "--all", "--force", `--prefix=${copy}${sep}`],
  ];
  for (const args of commands) if (!(await repository.run(args, { index })).ok) return false;

  removeLinksOutOf(copy, scratch.path);
  disarm({ ...pkg, path: copy }, (path) => (isInside(scratch.path, path) ? path : scratch.copyOf(path)));
  return true;
}

/** A script must not reach an original through a link. */
function removeLinksOutOf(directory: string, top: string): void {
  for (const entry of readdirSync(directory, { withFileTypes: true })) {
    const path = join(directory, entry.name);
    if (entry.isDirectory()) removeLinksOutOf(path, top);
    else if (entry.isSymbolicLink() && !(existsSync(path) && isInside(top, realpathSync(path)))) removeFile(path);
  }
}
