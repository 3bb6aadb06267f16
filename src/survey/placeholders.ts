// Some bots keep the version in the tags, and leave a placeholder in the manifest.
import { ReleaseTags } from "../conventions/release-tags";
import { StoredManifests } from "../git/manifests";
import { findRepositories, type Repository } from "../git/repositories";
import { listTags } from "../git/tags";
import { isPlaceholder } from "../packages/manifest";
import { type Package, titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { some } from "../text/words";

/** The project with the version of its newest tag in each package of `bots` that has a placeholder. */
export async function withTaggedVersions(project: Project, bots: readonly string[]): Promise<Project> {
  const due = project.packages.filter(({ directory, version }) => bots.includes(directory) && isPlaceholder(version));
  if (due.length === 0) return project;
  const repositories = findRepositories(project.packages, { env: process.env });
  const tags = new Map<Repository, ReleaseTags>();
  const versions = new Map<Package, string | undefined>();
  for (const pkg of due) {
    const repository = repositories.get(pkg);
    if (repository && !tags.has(repository)) {
      // A prerelease comes from another branch than the one whose release is awaited.
      const stable = (await listTags(repository)).filter(({ name }) => !/\d+\.\d+\.\d+-/.test(name));
      tags.set(repository, new ReleaseTags(repository, new StoredManifests(repository), stable));
    }
    versions.set(pkg, repository && (await tags.get(repository)?.newestOf(pkg))?.version.text);
  }
  const untagged = due.filter((pkg) => !pkg.private && versions.get(pkg) === undefined).map(titleOf);
  const warning = `The version of ${some(untagged)} is a placeholder, and no release tag gives the real one. Run "git fetch --tags" there.`;
  return {
    ...project,
    packages: project.packages.map((pkg) => (versions.get(pkg) ? { ...pkg, version: versions.get(pkg) ?? null } : pkg)),
    warnings: [...project.warnings, ...(untagged.length > 0 ? [warning] : [])],
  };
}
