// What each package has that its last release does not, for `status` and `--changed`.
import { publishedChangeTest } from "../conventions/packed-paths";
import { expected } from "../errors";
import type { Histories } from "../git/histories";
import type { PackageCommit } from "../git/history";
import type { Repository } from "../git/repositories";
import { isPublishable, type Package, titleOf, wholeManifest } from "../packages/package";
import { groupBy } from "../text/lists";
import { some } from "../text/words";

const SHALLOW = 'the clone is shallow, and may end before the last release (run "git fetch --unshallow")';

export interface Unreleased {
  readonly pkg: Package;
  /** Paths within the repository. */
  readonly uncommitted: readonly string[];
  /** Newest first. */
  readonly commits: readonly PackageCommit[];
  /** The commit that set its version, if no remote has that commit. */
  readonly unpushed?: { readonly commit: string; readonly version: string } | undefined;
  /** Why there may be changes beyond these. */
  readonly doubt: string | undefined;
}

export async function findUnreleased(histories: Histories, packages: readonly Package[]): Promise<Unreleased[]> {
  const wanted = new Set(packages);
  const found = new Map<Package, Unreleased>();
  await histories.readEach(
    (pkg) => wanted.has(pkg),
    async (repository, own) => {
      for (const one of await examine(histories, repository, own)) found.set(one.pkg, one);
    },
  );
  return packages.map((pkg) => found.get(pkg) ?? unknown(pkg, "not in a git repository"));
}

export function hasChanges({ uncommitted, commits }: Unreleased): boolean {
  return uncommitted.length + commits.length > 0;
}

/** Leaves out the commits that cannot have changed what the package's users get. */
export function publishedPartOf(one: Unreleased): Unreleased {
  if (one.commits.length === 0) return one;
  return { ...one, commits: one.commits.filter(publishedChangeTest(wholeManifest(one.pkg))) };
}

/** The origins of `--changed`. A package of which git cannot tell is none, and gets a warning. */
export async function changedPackages(
  histories: Histories,
  packages: readonly Package[],
  ignored: ReadonlySet<Package>,
): Promise<{ packages: Package[]; warnings: string[] }> {
  const all = await findUnreleased(
    histories,
    packages.filter((pkg) => isPublishable(pkg) && !ignored.has(pkg)),
  );
  const unchanged = all.filter((one) => !hasChanges(one));
  const titlesOf = (list: readonly Unreleased[]): string => some(list.map(({ pkg }) => titleOf(pkg)));
  const warnings = [...groupBy(unchanged, ({ doubt }) => doubt)].flatMap(([doubt, same]) =>
    doubt === undefined ? [] : `Changes in ${titlesOf(same)} cannot be determined: ${doubt}.`,
  );
  const unpushed = unchanged.filter((one) => one.unpushed);
  if (unpushed.length > 0)
    warnings.push(
      `--changed does not take ${titlesOf(unpushed)}, whose release commit is not pushed. See "propagate status".`,
    );
  return { packages: all.filter(hasChanges).map(({ pkg }) => pkg), warnings };
}

function examine(histories: Histories, repository: Repository, packages: readonly Package[]): Promise<Unreleased[]> {
  const shared = Promise.all([repository.changedPathsByOwner(), repository.unpushedCommits()]);
  const examineOne = async (pkg: Package): Promise<Unreleased> => {
    const [[changes, unpushed], history] = await Promise.all([shared, histories.of(repository).of(pkg)]);
    const { commits, release, complete } = history;
    const uncommitted = changes.get(pkg) ?? [];
    const isUnseen = !release && uncommitted.length + commits.length === 0;
    return {
      pkg,
      uncommitted,
      commits,
      unpushed:
        release && unpushed.has(release.commit.id)
          ? { commit: release.commit.id, version: release.version }
          : undefined,
      doubt: isUnseen ? `ignored by the git repository in ${repository.root}` : complete ? undefined : SHALLOW,
    };
  };
  return Promise.all(
    packages.map((pkg) => examineOne(pkg).catch((error: unknown) => unknown(pkg, expected(error).message))),
  );
}

function unknown(pkg: Package, doubt: string): Unreleased {
  return { pkg, uncommitted: [], commits: [], doubt };
}
