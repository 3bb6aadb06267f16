import { existsSync, realpathSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { isInside } from "../../files/paths";
import { bundles } from "../../packages/manifest";
import { manifestAt } from "../location";
import { textOf, type Values } from "../values";
import { type Copy, type Link, needsOf, type Projects, projectAt } from "./tree";

/** What Node would load in a project, in any manager's node_modules. A copy's `id` is its real path. */
export function installedLinks(rootPath: string, projects: Projects): Link[] {
  const root = realpathSync(rootPath);
  const copies = new Map<string, { copy: Copy; manifest: Values }>();
  for (const [directory, manifest] of projects) {
    const path = realpathSync(join(root, directory));
    copies.set(path, { copy: projectAt(directory, projects, path), manifest });
  }

  const links: Link[] = [];
  for (const { copy: from, manifest } of copies.values()) {
    for (const need of needsOf(manifest, from.directory !== undefined)) {
      const path = resolveFrom(from.id, need.key, root);
      // A link to a directory elsewhere is the user's own work, and no copy.
      if (path === undefined || !relative(root, path).split(sep).includes("node_modules")) continue;
      const found = copies.get(path) ?? read(path);
      copies.set(path, found);
      links.push({
        ...need,
        from,
        to: found.copy,
        isBundled: from.directory === undefined && bundles(manifest, need.key),
      });
    }
  }
  return links;
}

function read(path: string): { copy: Copy; manifest: Values } {
  const manifest = manifestAt(path);
  return { copy: { id: path, name: textOf(manifest.name) ?? "", version: textOf(manifest.version) ?? "" }, manifest };
}

/** What is installed above the root is no part of the project. */
function resolveFrom(directory: string, key: string, root: string): string | undefined {
  const path = join(directory, "node_modules", key);
  if (existsSync(path)) return realpathSync(path);
  const parent = dirname(directory);
  return parent === directory || (isInside(root, directory) && !isInside(root, parent))
    ? undefined
    : resolveFrom(parent, key, root);
}
