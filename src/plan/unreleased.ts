// Holds each planned bump against what the package's commits call for.
import { isPublishable, titleOf } from "../packages/package";
import { plural, some } from "../text/words";
import { bumpOf, levelFor } from "./bumps";
import type { Ships } from "./habit";
import { isDev } from "./relations";
import type { FullPlan, Update } from "./update";
import { isLarger, isOnOlderLine, type Level, levelOf, parseVersion, sizeOf } from "./version";

/** A release whose bump is less than its commits call for. */
export interface Shortfall {
  readonly update: Update;
  readonly ships: Ships;
  readonly needed: Level;
  /** Whether it keeps a run from starting: the change is breaking, and nobody has chosen this package's bump. */
  readonly stops: boolean;
}

export function commitLevelOf({ breaking, features }: Ships): Level {
  return breaking > 0 ? "major" : features > 0 ? "minor" : "patch";
}

/** `named` holds the directories of the origins that the user named. */
export function shortfallsOf({ updates, ships: all, policy }: FullPlan, named: readonly string[]): Shortfall[] {
  return updates.flatMap((update) => {
    const ships = all?.[update.pkg.directory];
    const [from, to] = [parseVersion(update.pkg.version), parseVersion(update.version)];
    if (!ships || !from || !to || from.text === to.text || !isPublishable(update.pkg) || update.byBot) return [];
    const needed = levelFor(commitLevelOf(ships), from);
    const levels = [levelOf({ from, to }), ...(from.pre === "" ? [] : [sizeOf(from)])];
    if (isOnOlderLine(from, to) || levels.some((level) => !isLarger(needed, level))) return [];

    const isDependent = update.changes.some((change) => !isDev(change) && change.kind !== "carried");
    const isChosen = named.includes(update.pkg.directory) && (bumpOf(update, policy) !== undefined || !isDependent);
    return [{ update, ships, needed, stops: ships.breaking > 0 && update.publish && !isChosen }];
  });
}

export function describeShortfall({ update, ships }: Shortfall): string {
  const commits =
    ships.breaking > 0 ? plural(ships.breaking, "breaking commit") : plural(ships.features, "feat commit");
  return `${titleOf(update.pkg)} has ${commits} since ${update.pkg.version}, but would go out as ${update.version}.`;
}

export function remedyFor({ update, needed, stops }: Shortfall): string {
  const title = titleOf(update.pkg);
  return `Name it with a bump: ${title}@${needed}${stops ? `, or ${title}@patch if nothing breaks` : ""}.`;
}

export function shortfallWarnings(shortfalls: readonly Shortfall[]): string[] {
  const describe = (one: Shortfall): string =>
    `${describeShortfall(one)} ${one.stops ? "That stops a run. " : ""}${remedyFor(one)}`;
  const features = shortfalls.filter(({ ships }) => ships.breaking === 0);
  if (features.length <= 3) return shortfalls.map(describe);
  const titles = some(features.map(({ update }) => titleOf(update.pkg)));
  return [
    ...shortfalls.filter(({ ships }) => ships.breaking > 0).map(describe),
    `${titles} have feat commits, but would go out as patches. --bump auto and --dependents auto go by the commits.`,
  ];
}
