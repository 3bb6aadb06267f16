// For tests of which copies of a package an install leaves.
import { packageCode } from "./code.mjs";
import { MANAGERS } from "./managers.mjs";

/** Publishes a package that is no part of the family. Its code is that of `packageCode`. */
export async function seedOutside(registry, manifest, options = {}) {
  await registry.seed(manifest, { tree: packageCode(manifest, options.mark), ...options });
}

/** The versions of a package that a lockfile's text names as locked, by a search that shares nothing with the product. */
export function lockedVersions(sandbox, directory, manager, name) {
  const text = sandbox.read(`${directory}/${MANAGERS[manager].lockfile}`);
  const pattern = {
    npm: `/${name}-(\\d[^/"]*)\\.tgz`,
    yarn1: `/${name}-(\\d[^/"]*)\\.tgz`,
    yarn4: `resolution: "${name}@npm:([^":]+)`,
    pnpm: `^  '?${name}@([^:'(]+)`,
    bun: `\\["${name}@([^"]+)"`,
  }[manager];
  return [...new Set([...text.matchAll(new RegExp(pattern, "gm"))].map(([, version]) => version))].sort();
}
