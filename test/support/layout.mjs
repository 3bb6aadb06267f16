import { posix } from "node:path";
import { stringify } from "yaml";
import { packageCode } from "./code.mjs";

const IGNORED = "node_modules/\n.yarn/\n*.tgz\n";

/**
 * Turns the description of one repository into its packages, the top one first, each as
 * `{ directory, manifest, tree, seed }`. `tree` holds every file but the manifest.
 */
export function layOut(directory, { manager, packageManager, members, catalog, catalogs, ...description }) {
  const workspace = members && {
    private: true,
    name: `${directory === "." ? "workspace" : posix.basename(directory)}-root`,
    version: undefined,
  };
  const top = layOutPackage(directory, { packageManager, ...workspace, ...description });
  const packages = Object.entries(members ?? {}).map(([key, member]) =>
    layOutPackage(posix.join(directory, "packages", key), { seed: top.seed, ...expand(member) }),
  );

  const settings = { ".gitignore": IGNORED };
  const globs = members && ["packages/*"];
  if (manager === "pnpm") {
    if (members) settings["pnpm-workspace.yaml"] = stringify({ packages: globs, catalog, catalogs });
  } else if (manager === "yarn4") {
    // Plain `node` cannot load what Plug'n'Play installs.
    settings[".yarnrc.yml"] = stringify({ nodeLinker: "node-modules", catalog, catalogs });
    top.manifest.workspaces ??= globs;
  } else {
    top.manifest.workspaces ??= catalog || catalogs ? { packages: globs, catalog, catalogs } : globs;
  }
  return [{ ...top, tree: { ...settings, ...top.tree } }, ...packages];
}

/** A bare string describes a package by its version. */
export function expand(description) {
  return typeof description === "string" ? { version: description } : description;
}

function layOutPackage(directory, { tree, seed = true, ...fields }) {
  const manifest = { name: posix.basename(directory), version: "1.0.0", ...fields };
  return { directory, manifest, tree: { ...packageCode(manifest), ...tree }, seed };
}
