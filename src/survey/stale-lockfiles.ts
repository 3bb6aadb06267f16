// Looks in the committed lockfiles for old copies that a plan's versions could replace, for `--refresh`.
import { posix } from "node:path";
import { oldCopiesInLockfile } from "../managers/copies/look";
import { isOutside } from "../packages/outside";
import { isPublishable, type Package } from "../packages/package";
import { lockfileDirectoryOf, type StaleLockfile } from "../plan/refresh";
import type { ReplanInput } from "../plan/update";
import { plainVersion } from "../plan/version";
import { some } from "../text/words";
import { committedLockfiles } from "./lockfiles";

export interface LockfileFindings {
  readonly stale: readonly StaleLockfile<Package>[];
  readonly warnings: readonly string[];
}

/** Reads the lockfiles once, and gives a function that holds a plan against them. */
export async function staleLockfileFinder(
  packages: readonly Package[],
  isLeftOut: (pkg: Package) => boolean,
): Promise<(plan: ReplanInput) => LockfileFindings> {
  const lockfiles = await committedLockfiles(packages.filter((pkg) => !isLeftOut(pkg) && !isOutside(pkg)));
  const byDirectory = new Map(packages.map((pkg) => [pkg.directory, pkg]));

  return ({ origins, updates }) => {
    // An origin without a new version passes on the one that it has.
    const versions = [...origins, ...updates.flatMap(({ pkg, version }) => (version ? { ...pkg, version } : []))];
    const byName = new Map(versions.filter(isPublishable).map((pkg) => [pkg.name ?? "", pkg]));
    const releases = [...byName].map(([name, { version }]) => ({ name, version: plainVersion(version ?? "") }));
    const unreadable: string[] = [];
    const stale = lockfiles.flatMap(({ file, text, location, users }) => {
      if (!mentionsAny(text, byName)) return [];
      const packageAt = (member = "."): Package | undefined => byDirectory.get(within(posix.dirname(file), member));
      const old = oldCopiesInLockfile(location, text, releases, (member) => {
        const pkg = packageAt(member);
        return !pkg || !isLeftOut(pkg);
      });
      if (!old) unreadable.push(file);
      const movable = (old ?? []).flatMap(({ link, heldBy, path: [project] }) => {
        const asker = packageAt(project?.directory);
        const target = byDirectory.get(byName.get(link.to.name)?.directory ?? "");
        // Where pnpm has not locked the range, only an install can tell.
        const canMove = heldBy === undefined || heldBy === "unknown";
        return target && canMove ? { asker, target } : [];
      });
      const owner = users.find((pkg) => pkg.directory === lockfileDirectoryOf(pkg)) ?? movable[0]?.asker ?? users[0];
      return movable.length > 0 ? { owner, targets: [...new Set(movable.map(({ target }) => target))] } : [];
    });
    const warning = `--refresh cannot read ${some(unreadable)}, which may keep an old copy. Have a present version of its package manager write it anew, and commit that.`;
    return { stale, warnings: unreadable.length > 0 ? [warning] : [] };
  };
}

/** Far cheaper than parsing. */
function mentionsAny(text: string, byName: ReadonlyMap<string, unknown>): boolean {
  return [...byName.keys()].some((name) => text.includes(name));
}

/** A member's directory as plans write it. */
function within(scope: string, member: string): string {
  return member === "." ? scope : `${scope}/${member}`;
}
