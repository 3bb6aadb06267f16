import { isPublishable, tablesAt } from "../../packages/package";
import { admits, isOpen } from "../../plan/range";
import { isDev, isLinked, type Relation } from "../../plan/relations";
import { parseSpecifier, publishedAs } from "../../plan/specifier";
import type { Change, Update } from "../../plan/update";
import { parseVersion, plainVersion } from "../../plan/version";
import { replacesProtocol } from "../../tools/managers";
import type { Listing } from "../../tools/registry";
import { plannedVersion, type Run } from "../context";
import { packingManager, publisherOf } from "../places";
import { troubleError } from "../steps/wait";
import { assertNoProblems, gather, type Problem } from "./problems";

/** A runtime range on a scanned package, as it will be published. */
interface Reliance {
  readonly relation: Relation;
  readonly name: string;
  readonly range: string;
}

/** Asks what the update's own registry has of a package. */
export type Lister = (name: string) => Promise<Listing>;

/** Whatever would make the update, once published, impossible to install. */
export async function danglingProblems(run: Run, update: Update, list: Lister): Promise<Problem[]> {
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
    if (run.met.has(`${name}@${range}`) || isMetByPlan(run, update, reliance)) return [];

    const listing = await list(name);
    if (listing.kind === "denied" || listing.kind === "unreachable") return [troubleError(name, listing)];
    if (listing.kind === "absent" || !listing.versions.some((version) => meets(range, version))) {
      const hint = `Release ${name} first ("propagate ${name} --bump current"), or wait if it was only just published.`;
      return [
        isPrivate
          ? never
          : { message: `${where}, which no version on the registry or earlier in the plan meets.`, hint },
      ];
    }
    run.met.add(`${name}@${range}`);
    return [];
  };
  return [
    ...protocolProblems(run, update),
    ...(await gather(reliancesOf(run, update).map((reliance) => () => check(reliance)))),
  ];
}

/** The last look before a publish: planning again may have taken away what the first one counted on. */
export async function assertNothingDangles(run: Run, update: Update): Promise<void> {
  const place = run.placeOf(update.pkg);
  if (!run.checks || !publisherOf(place)) return;
  assertNoProblems(
    await danglingProblems(run, update, (name) => run.registry.list({ site: place.site }, name)),
    "Mend that first.",
  );
}

/** The earlier updates that are counted on to meet a range that this update does not change. */
export function plannedAmong(run: Run, update: Update): Pick<Change, "package" | "target">[] {
  return reliancesOf(run, update)
    .filter((reliance) => isMetByPlan(run, update, reliance) && !changeOf(update, reliance.relation))
    .map(({ name, relation }) => ({ package: name, target: relation.target.pkg.directory }));
}

/** Whether the version of an update that comes before this one meets it. */
function isMetByPlan(run: Run, update: Update, { relation, range }: Reliance): boolean {
  const earlier = run.progress.active(run.progress.releaseOf(relation.target.pkg.directory) ?? -1);
  if (!earlier || earlier.version === null || !isPublishable(earlier.pkg) || !update.after.includes(earlier.id))
    return false;
  return meets(range, plainVersion(earlier.version));
}

function reliancesOf(run: Run, update: Update): Reliance[] {
  const { node, manifest } = run.placeOf(update.pkg);
  const isOptionalPeer = ({ field, key }: Relation): boolean =>
    field === "peerDependencies" && tablesAt(manifest, "", "peerDependenciesMeta", key)[0]?.entries.optional === true;
  const bundled = manifest.bundleDependencies ?? manifest.bundledDependencies;
  const isBundled = ({ key }: Relation): boolean =>
    bundled === true || (Array.isArray(bundled) && bundled.includes(key));

  return node.uses
    .filter((relation) => !isDev(relation) && !isOptionalPeer(relation) && !isBundled(relation))
    .map((relation) => {
      const { specifier, target, key } = relation;
      const change = changeOf(update, relation);
      if (specifier.kind !== "bare") {
        return {
          relation,
          name: specifier.name,
          range: change ? (parseSpecifier(key, change.to)?.range ?? "") : specifier.range,
        };
      }
      const id = run.progress.releaseOf(target.pkg.directory);
      const isNew = id !== undefined && (change !== undefined || run.progress.isSaved(id));
      const version = isNew ? plannedVersion(run, target.pkg.directory) : plainVersion(target.pkg.version ?? "");
      return { relation, name: specifier.name, range: publishedAs(specifier, version) };
    });
}

function changeOf({ changes }: Update, { field, key }: Relation): Change | undefined {
  return changes.find((change) => change.field === field && change.key === key);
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
