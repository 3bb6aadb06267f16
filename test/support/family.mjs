import { expand, layOut } from "./layout.mjs";
import { manage } from "./managers.mjs";
import { createRepository } from "./repository.mjs";

const FIELDS = ["dependencies", "devDependencies", "optionalDependencies", "peerDependencies"];

/**
 * Creates working packages as they stand after their last release: on the sandbox's registry, committed, tagged and
 * pushed. `family` maps each directory to its version, or to its manifest's fields beside any of these:
 *
 * - `manager`: a key of MANAGERS; npm by default.
 * - `lockfile`: true installs, and so commits a lockfile.
 * - `git`, `remote`, `seed`: false leaves out the repository, its remote, or the version on the registry.
 * - `tree`: further files, or replacements.
 * - `members`: makes it a workspace of these packages, under `packages/`, with `catalog` and `catalogs` if given.
 *
 * `defaults` applies to every directory. Its `config` is added to `.propagaterc`; null writes no such file.
 */
export async function createFamily(sandbox, family, { config = {}, ...defaults } = {}) {
  if (config) sandbox.write({ ".propagaterc": { version: "2.0", ...config } });

  const repositories = Object.entries(family).map(([directory, description]) => {
    const { lockfile, git = true, remote, ...rest } = { manager: "npm", ...defaults, ...expand(description) };
    const packages = layOut(directory, { packageManager: sandbox.packageManager(rest.manager), ...rest });
    return { ...rest, directory, lockfile, git, remote, packages };
  });

  for (const repository of repositories) {
    for (const { directory, manifest, tree, seed } of repository.packages) {
      sandbox.write({ "package.json": manifest, ...tree }, directory);
      const { ".gitignore": _neverPacked, ...packed } = tree;
      if (seed && isPublic(manifest))
        await sandbox.registry?.seed?.(asPublished(manifest, repository), { tree: packed });
    }
  }

  for (const repository of repositories) {
    const { directory, manager, lockfile, git, remote } = repository;
    if (lockfile) await manage(sandbox, manager, "install", directory);
    if (git) createRepository(sandbox, directory, { tags: tagsOf(repository), remote });
  }
}

function isPublic(manifest) {
  return Boolean(manifest.name && manifest.version && !manifest.private);
}

function tagsOf({ packages, members }) {
  return packages
    .filter(({ manifest, seed }) => seed && manifest.version)
    .map(({ manifest }) => (members ? `${manifest.name}@${manifest.version}` : `v${manifest.version}`));
}

function asPublished(manifest, repository) {
  const published = { ...manifest };
  for (const field of FIELDS.filter((field) => manifest[field])) {
    const ranges = Object.entries(manifest[field]).map(([key, range]) => [key, publishedRange(key, range, repository)]);
    published[field] = Object.fromEntries(ranges);
  }
  return published;
}

function publishedRange(key, range, { packages, catalog, catalogs }) {
  const [, protocol, rest] = /^(workspace|catalog):(.*)$/.exec(range) ?? [];
  if (protocol === "catalog") return (catalogs?.[rest] ?? catalog)[key];
  if (protocol !== "workspace") return range;
  if (!["*", "^", "~"].includes(rest)) return rest;
  return rest.replace("*", "") + packages.find(({ manifest }) => manifest.name === key).manifest.version;
}
