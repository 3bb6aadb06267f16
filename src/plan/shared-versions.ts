import { isPublishable, type Package, titleOf } from "../packages/package";
import { groupBy } from "../text/lists";
import { some } from "../text/words";
import type { Lockstep } from "./lockstep";
import type { Update } from "./update";
import { plainVersion } from "./version";

/** Says which groups move in lockstep, and which members share a version now and will not afterwards. */
export function notesOnSharedVersions(
  packages: readonly Package[],
  updates: readonly Update[],
  lockstep: readonly Lockstep[],
): string[] {
  if (lockstep.length === 0 && !packages.some(({ workspace }) => workspace)) return [];
  const next = new Map(updates.flatMap(({ pkg, version }) => (version === null ? [] : [[pkg.directory, version]])));
  const grouped = new Set(lockstep.flatMap(({ members }) => members));
  return [
    ...lockstep.flatMap(({ members }) => {
      const directories = new Set(members);
      const group = packages.filter(({ directory }) => directories.has(directory));
      return noteOnGroup(group, next);
    }),
    ...[...groupBy(packages.filter(isPublishedMember), ({ workspace }) => workspace).values()].flatMap((members) =>
      [...groupBy(members, ({ version }) => version).values()]
        // A few among many have the same version by chance.
        .filter((same) => 2 * same.length >= members.length && !same.every(({ directory }) => grouped.has(directory)))
        .flatMap((same) => noteOnSplit(same, next)),
    ),
  ];
}

/** Names the members that a bot keeps out of a group which this plan moves. */
export function notesOnBotsInGroups(
  lists: readonly (readonly Package[])[],
  updates: readonly Update[],
  isByBot: (pkg: Package) => boolean,
): string[] {
  const moving = new Set(updates.filter(({ version }) => version !== null).map(({ pkg }) => pkg.directory));
  return lists.flatMap((list) => {
    const [bots, others] = [list.filter(isByBot), list.filter((pkg) => !isByBot(pkg))];
    if (bots.length === 0 || others.length === 0 || !list.some(({ directory }) => moving.has(directory))) return [];
    return [
      `Not in lockstep with ${some(others.map(titleOf))}, as a bot chooses the version: ${some(bots.map(titleOf))}.`,
    ];
  });
}

type NextVersions = ReadonlyMap<string, string>;

function noteOnGroup(group: readonly Package[], next: NextVersions): string[] {
  const moving = group.filter(({ directory }) => next.has(directory));
  const version = plainVersion(next.get(moving[0]?.directory ?? "") ?? "");
  if (moving.length === 0) return [];
  const behind = group.filter((pkg) => !next.has(pkg.directory) && plainVersion(pkg.version ?? "") !== version);
  const rest = behind.length === 0 ? "" : ` Left out of that group: ${some(behind.map(titleOf))}.`;
  return [`In lockstep at ${version}: ${some(moving.map(titleOf))}.${rest}`];
}

function noteOnSplit(same: readonly Package[], next: NextVersions): string[] {
  const [first] = same;
  const versions = new Set(same.map(({ directory, version }) => next.get(directory) ?? version ?? ""));
  if (!first || versions.size < 2) return [];
  return [
    `${some(same.map(titleOf), 3)} share the version ${first.version}, and this plan splits them (${some([...versions], 3)}). To keep one version, list them under "lockstep".`,
  ];
}

function isPublishedMember(pkg: Package): boolean {
  return pkg.workspace !== undefined && isPublishable(pkg);
}
