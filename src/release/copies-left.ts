// The old copies that an install has left, as the journal, the events and the summary have them.
import { posix } from "node:path";
import type { RunState } from "../journal/state";
import type { OldLink } from "../managers/copies/old";
import type { Copy } from "../managers/copies/tree";
import type { Update } from "../plan/update";
import type { WantedRelease } from "../registry/move-copies";
import type { OldCopy } from "../text/old-copy";
import { batchesIn, type NonEmpty, plannedVersion, type RunContext } from "./context";

/** Leaves out those of a member whose own update is still to come. */
export function copiesLeftBy(
  run: RunContext,
  updates: NonEmpty<Update>,
  links: readonly OldLink[],
  releases: readonly WantedRelease[],
): OldCopy[] {
  const { state } = run;
  const { scope } = run.targets.of(updates[0].pkg);
  const directoriesOf = (some: readonly Update[]): string[] => some.map(({ pkg }) => pkg.directory);
  const due = state.activeAmong(batchesIn(run, scope).flat()).filter(({ id }) => !state.isOver(id, "install"));
  const later = directoriesOf(due).filter((directory) => !directoriesOf(updates).includes(directory));
  const isOtherVersion = ({ name, version, directory }: Copy): boolean => {
    const release = state.header.updates.find((one) => one.version !== null && one.pkg.name === name);
    return directory === undefined && release !== undefined && version !== plannedVersion(run, release.pkg.directory);
  };
  const copies = links.map(({ link: { from, to, specifier }, version, path, heldBy }): OldCopy => {
    const member = path[0]?.directory ?? ".";
    const directory = member === "." ? scope : `${scope}/${posix.normalize(member)}`;
    return {
      directory,
      name: to.name,
      version: to.version,
      wanted: version,
      path: path.map(({ name }) => (name === "." ? directory : name)),
      ...(isOtherVersion(from) && { askerVersion: from.version }),
      range: specifier?.replace(/^npm:(?!.+@)/, "") ?? null,
      heldBy: heldBy ?? (releases.some(({ name, canMove }) => name === to.name && canMove) ? "install" : "order"),
    };
  });
  // A workspace's tools often use its own last release. That matters only where another of these updates gets it.
  const matters = ({ directory, name }: OldCopy): boolean =>
    !updates.some(({ pkg }) => pkg.name === name) ||
    updates.some(({ pkg }) => pkg.directory === directory && pkg.name !== name);
  return distinct(copies.filter((copy) => !later.includes(copy.directory) && matters(copy)));
}

/** Of a package with two updates, the later install counts. */
export function copiesLeftIn(state: RunState, updates: readonly Update[]): OldCopy[] {
  const byPackage = new Map<string, readonly OldCopy[]>();
  for (const { id, pkg } of updates) {
    const task = (["relock", "install"] as const).find((name) => state.isDone(id, name));
    if (task && !state.isLeftOut(id)) byPackage.set(pkg.directory, state.task(id, task).output?.oldCopies ?? []);
  }
  const leftOut = state.header.updates.filter(({ id, version }) => version !== null && state.isLeftOut(id));
  return distinct([...byPackage.values()].flat()).filter(({ name }) => !leftOut.some(({ pkg }) => pkg.name === name));
}

function distinct(copies: readonly OldCopy[]): OldCopy[] {
  return [...new Map(copies.map((copy) => [JSON.stringify(copy), copy])).values()];
}
