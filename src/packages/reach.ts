import { dirname, resolve } from "node:path";
import { ancestorsOf, labelOf, within } from "../files/paths";
import { pathMatcher } from "./globs";
import { readManifest } from "./manifest";
import type { Project } from "./project";
import { readWorkspace } from "./workspace";

/** Whether the scan would look at a directory that does not exist yet, or at one inside it. */
export function scanWouldReach({ root, config, packages }: Project, path: string): boolean {
  const above = ancestorsOf(dirname(path)).filter((one) => one === root || packages.some((pkg) => pkg.path === one));
  const members = above.flatMap((directory) => {
    const label = labelOf(root, directory);
    const globs = readWorkspace(directory, label, readManifest(directory, label))?.globs ?? [];
    return globs.filter((glob) => !glob.startsWith("!")).map((glob) => resolve(directory, glob));
  });
  // From the root, the scan enters neither a package nor a workspace.
  const isEnclosed = members.length > 0 || above.some((directory) => directory !== root);
  const names = namesFrom(root, path);
  const listed = config.directories.map((entry) => resolve(root, entry.replaceAll("\\", "/")));
  return (
    members.some((glob) => leadsTo(namesFrom(root, glob), names, 0)) ||
    [...listed, ...(isEnclosed ? [] : [root])].some((glob) => leadsTo(namesFrom(root, glob), names, config.depth))
  );
}

/** Whether a glob matches something inside a directory, or what lies at most `depth` levels above it. */
function leadsTo(glob: readonly string[], names: readonly string[], depth: number): boolean {
  const matches = (pattern: readonly string[], path: readonly string[]): boolean =>
    pattern.join("/") === path.join("/") || (pattern.length > 0 && pathMatcher(pattern.join("/"))(path.join("/")));
  return (
    matches(glob.slice(0, names.length), names) ||
    names.some((name, at) => name !== ".." && names.length - at <= depth && matches(glob, names.slice(0, at)))
  );
}

function namesFrom(root: string, path: string): string[] {
  return within(root, path).split("/").filter(Boolean);
}
