// What a plan does about lockfiles that hold an old copy where no range changes. Others read the lockfiles.
import { isPublishable, type Package, titleOf } from "../packages/package";
import { groupBy } from "../text/lists";
import { some } from "../text/words";
import type { Cascade } from "./cascade";
import { isChange } from "./effect";
import { closingCycles, type Waiter } from "./indirect";
import type { SoftEdge } from "./order";
import { admits, floorOf } from "./range";
import type { Node, Relation } from "./relations";

/** A lockfile with copies that could move. Of a workspace, one package stands for all. */
export interface StaleLockfile<P = Node> {
  readonly owner: P;
  /** The packages of which it holds such a copy. */
  readonly targets: readonly P[];
}

/**
 * An update that installs there anyway moves the copies, if it can wait for their releases. Gives these waits, and what
 * is left for an update of the lockfile alone.
 */
export function coverByUpdates(
  waiters: readonly Waiter[],
  stale: readonly StaleLockfile[],
): { waits: SoftEdge[]; left: StaleLockfile[] } {
  const byScope = groupBy([...waiters.keys()], (at) => waiters[at] && lockfileDirectoryOf(waiters[at].node.pkg));
  const releases = new Map(waiters.flatMap(({ node, isRelease }, at) => (isRelease ? [[node, at] as const] : [])));
  const copies = stale.flatMap(({ owner, targets }) =>
    targets.map((target) => {
      const [installers = [], earlier] = [byScope.get(lockfileDirectoryOf(owner.pkg)), releases.get(target)];
      // Members are installed together, and so before any of them is published.
      const canWait = earlier !== undefined && lockfileDirectoryOf(owner.pkg) !== lockfileDirectoryOf(target.pkg);
      const waits = canWait ? installers.map((later) => ({ later, earlier })) : [];
      return { owner, target, waits, isCovered: earlier === undefined && installers.length > 0 };
    }),
  );
  const wanted = copies.flatMap(({ waits }) => waits);
  const refused = closingCycles(waiters, wanted);
  const left = copies.filter(({ waits, isCovered }) => !isCovered && waits.every((wait) => refused.has(wait)));
  return {
    waits: wanted.filter((wait) => !refused.has(wait)),
    left: [...groupBy(left, ({ owner }) => owner)].map(([owner, own]) => ({
      owner,
      targets: own.map(({ target }) => target),
    })),
  };
}

/** Names the direct dependents whose range takes a new version as it stands, while their lockfile keeps the old one. */
export function notesOnLockfiles(
  result: Cascade<Package>,
  unmoved: readonly Relation[],
  hasLockfile: (node: Node) => boolean,
): string[] {
  const isMovedInWorkspace = ({ dependent: { pkg }, target }: Relation): boolean =>
    pkg.workspace !== undefined &&
    target.usedBy.some((one) => one.dependent.pkg.workspace === pkg.workspace && isChange(result.effectOf(one)));
  const takesRelease = ({ dependent, target, linkable, specifier }: Relation): boolean => {
    const { move, cascades } = result.reachedAt(target) ?? {};
    if (!move || !cascades || linkable || result.reachedAt(dependent) || !isPublishable(target.pkg)) return false;
    return admits(specifier.range, move.to) && floorOf(specifier.range)?.text !== move.to.text;
  };
  const behind = unmoved.filter((relation) => takesRelease(relation) && !isMovedInWorkspace(relation));
  const titles = [...new Set(behind.map(({ dependent }) => dependent))]
    .filter(hasLockfile)
    .map(({ pkg }) => titleOf(pkg));
  return titles.length === 0
    ? []
    : [
        `Left alone, with a lockfile that may keep an older version: ${some(titles)}. --refresh updates such lockfiles.`,
      ];
}

/** The directory that has its lockfile. */
export function lockfileDirectoryOf(pkg: Package): string {
  return (pkg.workspace ?? pkg).directory;
}
