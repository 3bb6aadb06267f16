import type { Package } from "./package";

/** No directory of a scan begins so. Plans and journals tell packages apart by their directory. */
const MARK = "npm:";

/** Somebody else's package, which a plan takes as an origin whose version is out already. It has no files. */
export function outsidePackage(name: string, version: string): Package {
  return {
    directory: MARK + name,
    path: "",
    name,
    version,
    private: false,
    entries: [],
    overrides: [],
    workspace: undefined,
  };
}

export function isOutside({ directory }: Pick<Package, "directory">): boolean {
  return directory.startsWith(MARK);
}

/** The outside packages among a plan's origins. */
export function outsideReleases(
  origins: readonly Pick<Package, "directory" | "name" | "version">[],
): { name: string; version: string }[] {
  return origins.filter(isOutside).map(({ name, version }) => ({ name: name ?? "", version: version ?? "" }));
}
