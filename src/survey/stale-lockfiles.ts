// Looks in the committed lockfiles for old copies that a plan's versions could replace, for `--refresh`.
import { availableParallelism } from "node:os";
import { basename, posix } from "node:path";
import { repositoryOf } from "../git/repositories";
import { lockfileOf, oldCopiesInLockfile } from "../managers/copies/look";
import { type PackageLocation, readIfPresent } from "../managers/location";
import { detectManager } from "../packages/manager";
import { isPublishable, type Package, wholeManifest } from "../packages/package";
import { lockfileDirectoryOf, type StaleLockfile } from "../plan/refresh";
import type { ReplanInput } from "../plan/update";
import { plainVersion } from "../plan/version";
import { Slots } from "../system/limiter";
import { groupBy } from "../text/lists";
import { some } from "../text/words";

export interface LockfileFindings {
  readonly stale: readonly StaleLockfile<Package>[];
  readonly warnings: readonly string[];
}

interface Lockfile {
  /** Relative to the root. */
  readonly file: string;
  readonly text: string;
  readonly location: Pick<PackageLocation, "manager" | "rootPath">;
  /** The packages that share it, and that are not left out. */
  readonly users: readonly Package[];
}

/** Reads the lockfiles once, and gives a function that holds a plan against them. */
export async function staleLockfileFinder(
  packages: readonly Package[],
  isLeftOut: (pkg: Package) => boolean,
): Promise<(plan: ReplanInput) => LockfileFindings> {
  const slots = new Slots(2 * availableParallelism());
  const wanted = packages.filter((pkg) => !isLeftOut(pkg));
  const read = [...groupBy(wanted, lockfileDirectoryOf).values()].map((users) =>
    slots.use(() => committedLockfile(users)),
  );
  const lockfiles = (await Promise.all(read)).filter((lockfile) => lockfile !== undefined);
  const byDirectory = new Map(packages.map((pkg) => [pkg.directory, pkg]));

  return ({ origins, updates }) => {
    // An origin without a new version passes on the one that it has.
    const versions = [...origins, ...updates.flatMap(({ pkg, version }) => (version ? { ...pkg, version } : []))];
    const byName = new Map(versions.filter(isPublishable).map((pkg) => [pkg.name ?? "", pkg]));
    const releases = [...byName].map(([name, { version }]) => ({ name, version: plainVersion(version ?? "") }));
    const unreadable: string[] = [];
    const stale = lockfiles.flatMap(({ file, text, location, users }) => {
      if (!mentionsAny(text, byName)) return [];
      const old = oldCopiesInLockfile(location, text, releases);
      if (!old) unreadable.push(file);
      const movable = (old ?? []).flatMap(({ link, heldBy, path: [project] }) => {
        const asker = byDirectory.get(within(posix.dirname(file), project?.directory ?? "."));
        const target = byDirectory.get(byName.get(link.to.name)?.directory ?? "");
        // Where pnpm has not locked the range, only an install can tell.
        const canMove = heldBy === undefined || heldBy === "unknown";
        return target && canMove && !(asker && isLeftOut(asker)) ? { asker, target } : [];
      });
      const owner = users.find((pkg) => pkg.directory === lockfileDirectoryOf(pkg)) ?? movable[0]?.asker ?? users[0];
      return owner && movable.length > 0 ? { owner, targets: [...new Set(movable.map(({ target }) => target))] } : [];
    });
    const warning = `--refresh cannot read ${some(unreadable)}, which may keep an old copy. Have a present version of its package manager write it anew, and commit that.`;
    return { stale, warnings: unreadable.length > 0 ? [warning] : [] };
  };
}

/** Outside a repository, the file on disk is all that there is. */
async function committedLockfile(users: readonly Package[]): Promise<Lockfile | undefined> {
  const [pkg] = users;
  if (!pkg) return undefined;
  const manager = pkg.workspace?.manager ?? detectManager(pkg.path, wholeManifest(pkg));
  const location = { manager, rootPath: (pkg.workspace ?? pkg).path };
  const path = lockfileOf(location);
  if (path === undefined) return undefined;
  const repository = repositoryOf(location.rootPath, { env: process.env });
  const text = repository ? await repository.show("HEAD", repository.pathOf(path)) : readIfPresent(path);
  return text === undefined
    ? undefined
    : { file: `${lockfileDirectoryOf(pkg)}/${basename(path)}`, text, location, users };
}

/** Far cheaper than parsing. */
function mentionsAny(text: string, byName: ReadonlyMap<string, unknown>): boolean {
  return [...byName.keys()].some((name) => text.includes(name));
}

/** A member's directory as plans write it. */
function within(scope: string, member: string): string {
  return member === "." ? scope : `${scope}/${member}`;
}
