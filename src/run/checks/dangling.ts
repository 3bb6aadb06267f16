import { isPublishable } from "../../packages/package";
import { admits, isOpen } from "../../plan/range";
import { isLinked } from "../../plan/relations";
import type { Change, Update } from "../../plan/update";
import { parseVersion, plainVersion } from "../../plan/version";
import { replacesProtocol } from "../../tools/managers";
import type { Listing } from "../../tools/registry";
import type { Run } from "../context";
import { distTagOf, isDistTag } from "../dist-tag";
import { packingManager, publisherOf } from "../places";
import { troubleError } from "../steps/wait";
import { assertNoProblems, gather, type Problem } from "./problems";
import { changeOf, plannedReliances, presentReliances, type Reliance } from "./reliances";

/** Asks what the update's own registry has of a package. */
export type Lister = (name: string) => Promise<Listing>;

/** Whatever would make the update, once published, impossible to install. */
export async function danglingProblems(run: Run, update: Update, list: Lister): Promise<Problem[]> {
  const open = (reliance: Reliance): boolean => !isMetByPlan(run, update, reliance);
  return [
    ...protocolProblems(run, update),
    ...(await unmetAmong(run, update, plannedReliances(run, update).filter(open), list)),
  ];
}

function unmetAmong(run: Run, update: Update, reliances: readonly Reliance[], list: Lister): Promise<Problem[]> {
  const check = async (reliance: Reliance): Promise<Problem[]> => {
    const { relation, name, range } = reliance;
    const where = `${update.pkg.name} has ${relation.key} ${range} in its ${relation.field}`;
    const isPrivate = !isPublishable(relation.target.pkg);
    const never = {
      message: `${where}, but ${relation.target.pkg.directory} is private and never published.`,
      hint: `Publish ${name} too, make it a dev dependency, or make ${update.pkg.name} private.`,
    };
    if (relation.specifier.kind === "path") {
      return [
        {
          message: `${update.pkg.name} has ${relation.key} as ${relation.text}, a path that its users do not have.`,
          hint: "Write a range there.",
        },
      ];
    }
    if (isPrivate && isLinked(relation)) return [never];
    if (run.met.has(`${name}@${range}`)) return [];

    const listing = await list(name);
    if (listing.kind === "denied" || listing.kind === "unreachable") return [troubleError(name, listing)];
    if (
      listing.kind === "absent" ||
      !(isDistTag(range) ? listing.tags.includes(range) : listing.versions.some((version) => meets(range, version)))
    ) {
      const hint = `Release ${name} first ("propagate ${name} --bump current"), or wait if it was only just published.`;
      return [isPrivate ? never : { message: `${where}, which no version on the registry meets.`, hint }];
    }
    run.met.add(`${name}@${range}`);
    return [];
  };
  return gather(reliances.map((reliance) => () => check(reliance)));
}

/**
 * The last look before a publish. Since the first one, files may have been edited and the rest planned again. Only
 * the built-in poll has asked the registry itself, so without it the plan's word counts for nothing.
 */
export async function assertNothingDangles(run: Run, update: Update): Promise<void> {
  const place = run.placeOf(update.pkg);
  if (!run.checks || !publisherOf(place)) return;
  const awaited =
    place.settings.shellCommands.poll === undefined
      ? plannedReliances(run, update).filter((one) => isMetByPlan(run, update, one))
      : [];
  const open = presentReliances(run, update).filter(
    ({ name, range }) => !awaited.some((one) => one.name === name && one.range === range),
  );
  const list: Lister = (name) => run.registry.list({ site: place.site }, name);
  assertNoProblems(await unmetAmong(run, update, open, list), "Mend that first.");
}

/** The earlier updates that are counted on to meet a range that this update does not change. */
export function plannedAmong(run: Run, update: Update): Pick<Change, "package" | "target">[] {
  return plannedReliances(run, update)
    .filter((reliance) => isMetByPlan(run, update, reliance) && !changeOf(update, reliance.relation))
    .map(({ name, relation }) => ({ package: name, target: relation.target.pkg.directory }));
}

/** Whether the version of an update that comes before this one meets it. */
function isMetByPlan(run: Run, update: Update, { relation, range }: Reliance): boolean {
  const earlier = run.progress.active(run.progress.releaseOf(relation.target.pkg.directory) ?? -1);
  if (!earlier || earlier.version === null || !isPublishable(earlier.pkg) || !update.after.includes(earlier.id))
    return false;
  return isDistTag(range)
    ? range === (distTagOf(earlier, run.tag) ?? "latest")
    : meets(range, plainVersion(earlier.version));
}

function meets(range: string, version: string): boolean {
  const parsed = parseVersion(version);
  return isOpen(range) || (parsed !== undefined && admits(range, parsed));
}

function protocolProblems(run: Run, update: Update): Problem[] {
  const place = run.placeOf(update.pkg);
  const manager = packingManager(place) ?? place.site.manager;
  return (["workspace", "catalog"] as const).flatMap((protocol) => {
    const found = place.pkg.entries.find(({ value }) => String(value).startsWith(`${protocol}:`));
    if (!found || replacesProtocol(manager, protocol)) return [];
    const message = `${update.pkg.name} has ${found.key} as "${found.value}", which ${manager} would publish as it stands.`;
    return [
      {
        message,
        hint: "Publish it with a package manager that replaces such ranges (pnpm, Yarn 4, Bun), or write a plain range.",
      },
    ];
  });
}
