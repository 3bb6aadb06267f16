// The packages that a repository had at an earlier commit, which may have been moved, renamed or removed since.
import { posix } from "node:path";
import { type Git, pathsListedIn } from "../git/git";
import type { StoredManifests } from "../git/manifests";
import { MANIFEST_FILE } from "../packages/manifest";

/** Their names, by directory. */
export type FormerPackages = ReadonlyMap<string, { readonly name: string | null }>;

export function formerPackagesReader(
  git: Git,
  manifests: StoredManifests,
): (commit: string) => Promise<FormerPackages> {
  const known = new Map<string, Promise<FormerPackages>>();
  const read = async (commit: string): Promise<FormerPackages> => {
    const paths = pathsListedIn(await git.read("ls-tree", "-r", "--name-only", "-z", commit)).filter(
      (path) => posix.basename(path) === MANIFEST_FILE && !path.includes("node_modules/"),
    );
    const entries = paths.map(async (path) => {
      const { name } = (await manifests.read(`${commit}:${path}`)) ?? {};
      return [posix.dirname(path).replace(/^\.$/, ""), { name: typeof name === "string" ? name : null }] as const;
    });
    return new Map(await Promise.all(entries));
  };
  return (commit) => {
    const packages = known.get(commit) ?? read(commit);
    known.set(commit, packages);
    return packages;
  };
}
