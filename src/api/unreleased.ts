import { availableParallelism } from "node:os";
import { expected } from "../errors";
import { isPublishable, type Package, titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { some } from "../text/words";
import type { ChangedFile } from "../tools/git";
import { sinceLastRelease } from "../tools/history";
import { findRepositories, type Repository } from "../tools/repositories";
import { Slots } from "../tools/turns";

const SHALLOW = 'the clone is shallow, and may end before the last release (run "git fetch --unshallow")';

export interface Unreleased {
  readonly pkg: Package;
  /** Paths within the repository. */
  readonly uncommitted: readonly string[];
  /** Subjects, newest first. */
  readonly commits: readonly string[];
  /** Why there may be changes beyond these. */
  readonly doubt: string | undefined;
}

/** Asks git what each of these packages has that its last release does not, in all repositories at once. */
export function findUnreleased(project: Project, packages: readonly Package[]): Promise<Unreleased[]> {
  const repositories = findRepositories(project.packages, { env: process.env });
  const family = new Set(project.packages.map(({ name }) => name));
  const statuses = new Map<Repository, Promise<ChangedFile[]>>();
  const slots = new Slots(2 * availableParallelism());

  const examine = async (pkg: Package): Promise<Unreleased> => {
    const repository = repositories.get(pkg);
    if (!repository) return { pkg, uncommitted: [], commits: [], doubt: "not in a git repository" };
    const status = statuses.get(repository) ?? repository.changes();
    statuses.set(repository, status);
    try {
      const [changes, { subjects, complete, released }] = await Promise.all([
        status,
        sinceLastRelease(repository, pkg, { family }),
      ]);
      const uncommitted = repository.changesOf(pkg, changes).map(({ path }) => path);
      const isUnseen = !released && uncommitted.length + subjects.length === 0;
      const doubt = isUnseen ? `ignored by the git repository in ${repository.root}` : complete ? undefined : SHALLOW;
      return { pkg, uncommitted, commits: subjects, doubt };
    } catch (error) {
      return { pkg, uncommitted: [], commits: [], doubt: expected(error).message };
    }
  };
  return Promise.all(packages.map((pkg) => slots.use(() => examine(pkg))));
}

export function hasChanges({ uncommitted, commits }: Unreleased): boolean {
  return uncommitted.length + commits.length > 0;
}

/** The origins of `--changed`. A package of which git cannot tell is none, and gets a warning. */
export async function changedPackages(
  project: Project,
  ignored: ReadonlySet<Package>,
): Promise<{ packages: Package[]; warnings: string[] }> {
  const all = await findUnreleased(
    project,
    project.packages.filter((pkg) => isPublishable(pkg) && !ignored.has(pkg)),
  );
  const unclear = all.filter((one) => one.doubt !== undefined && !hasChanges(one));
  const warnings = [...new Set(unclear.map(({ doubt }) => doubt))].map((doubt) => {
    const titles = unclear.filter((one) => one.doubt === doubt).map(({ pkg }) => titleOf(pkg));
    return `Changes in ${some(titles)} cannot be told: ${doubt}.`;
  });
  return { packages: all.filter(hasChanges).map(({ pkg }) => pkg), warnings };
}
