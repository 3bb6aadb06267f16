// Which releases an update's install must bring, and what to say of the copies that stay older.
import { posix } from "node:path";
import type { Phase } from "../engine/events";
import type { OldLink } from "../managers/copies/old";
import { isPublishable } from "../packages/package";
import type { Identity } from "../plan/relations";
import type { WantedRelease } from "../registry/move-copies";
import type { NonEmpty } from "../text/lists";
import type { OldCopy } from "../text/old-copy";
import type { Progress } from "./progress";
import type { UpdateView } from "./update-view";

/** The origins that were out before the run, and all releases but those that wait for this batch. */
export function releasesFor(
  updates: NonEmpty<UpdateView>,
  phase: Phase | undefined,
  packed: readonly UpdateView[],
): WantedRelease[] {
  const [first] = updates;
  const { batch } = first;
  const [awaited, later] = [new Set(batch.earlier), new Set(batch.later)];
  // One that the update does not wait for can be installed only if it happens to be out.
  const canMove = (other: UpdateView): boolean => {
    if (other.batch === batch) return other.isPublished && !phase && !updates.includes(other);
    if (packed.includes(other)) return true;
    // A lockfile that is written again after the build must not gain what the build did not have.
    if (phase) return awaited.has(other.batch) && (phase !== "build" || other.isPublished);
    return awaited.has(other.batch) || other.isPublished;
  };
  // The members of a workspace can have registry copies of each other.
  const mayHaveCopies = (other: UpdateView): boolean =>
    other.batch === batch ? batch.updates.length > 1 : !later.has(other.batch);
  const released = batch.everyUpdate
    .filter((other) => other.isActive && other.version !== null && mayHaveCopies(other))
    .map((other) => ({ pkg: other.pkg, canMove: canMove(other), isForeign: !other.publish }));
  return [...released, ...originsAlreadyOut(first).map((pkg) => ({ pkg, canMove: true, isForeign: true }))]
    .filter(({ pkg }) => isPublishable(pkg))
    .map(({ pkg, ...rest }) => ({ name: pkg.name ?? "", version: first.versionOf(pkg.directory), ...rest }));
}

/** The origins whose version the run only passes on, by `--bump none` or as in `core@none`. */
export function originsAlreadyOut(update: UpdateView): Identity[] {
  return update.options.origins.filter(({ directory }) => !update.releaseOf(directory)?.first.version);
}

/** Leaves out those of a member whose own update is still to come. */
export function copiesLeftBy(
  updates: NonEmpty<UpdateView>,
  links: readonly OldLink[],
  releases: readonly WantedRelease[],
): OldCopy[] {
  const [first] = updates;
  const { scope, workspaceUpdates, everyUpdate } = first.batch;
  const own = new Set(updates.map(({ pkg }) => pkg.directory));
  const later = workspaceUpdates
    .filter((other) => other.isActive && !other.isOver("install") && !own.has(other.pkg.directory))
    .map(({ pkg }) => pkg.directory);
  const copies = links.map((old) => {
    const couldMove = releases.some(({ name, canMove }) => name === old.link.to.name && canMove);
    return toOldCopy(old, scope, couldMove ? "install" : "order", everyUpdate);
  });
  // A workspace's tools often use its own last release. That matters only where another of these updates gets it.
  const matters = ({ directory, name }: OldCopy): boolean =>
    !updates.some(({ pkg }) => pkg.name === name) ||
    updates.some(({ pkg }) => pkg.directory === directory && pkg.name !== name);
  return distinctCopies(copies.filter((copy) => !later.includes(copy.directory) && matters(copy)));
}

/** `scope` is the directory of its lockfile. `otherwise` is why it stays, where nothing holds it. */
export function toOldCopy(
  { link: { from, to, specifier }, version, path, heldBy }: OldLink,
  scope: string,
  otherwise: OldCopy["heldBy"],
  everyUpdate: readonly UpdateView[],
): OldCopy {
  const member = path[0]?.directory ?? ".";
  const directory = member === "." ? scope : `${scope}/${posix.normalize(member)}`;
  const release = everyUpdate.find((one) => one.first.version !== null && one.pkg.name === from.name);
  const isOtherVersion =
    from.directory === undefined && release && from.version !== release.versionOf(release.pkg.directory);
  return {
    directory,
    name: to.name,
    version: to.version,
    wanted: version,
    path: path.map(({ name }) => (name === "." ? directory : name)),
    ...(isOtherVersion && { askerVersion: from.version }),
    range: specifier?.replace(/^npm:(?!.+@)/, "") ?? null,
    heldBy: heldBy ?? otherwise,
  };
}

/** Of a package with two updates, the later install counts. Copies of what `everyUpdate` has left out are no news. */
export function copiesLeftIn(updates: readonly Progress[], everyUpdate: readonly Progress[]): OldCopy[] {
  const byPackage = new Map<string, readonly OldCopy[]>();
  for (const update of updates) {
    const task = (["update-lockfile", "install"] as const).find((name) => update.isDone(name));
    if (task && !update.isLeftOut) byPackage.set(update.pkg.directory, update.output(task)?.oldCopies ?? []);
  }
  const isLeftOut = (name: string): boolean =>
    everyUpdate.some((one) => one.isLeftOut && one.first.version !== null && one.pkg.name === name);
  return distinctCopies([...byPackage.values()].flat()).filter(({ name }) => !isLeftOut(name));
}

export function distinctCopies(copies: readonly OldCopy[]): OldCopy[] {
  return [...new Map(copies.map((copy) => [JSON.stringify(copy), copy])).values()];
}
