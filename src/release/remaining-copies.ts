// The end of a run for an outside origin. A pin by a third party can hold an old copy where the run had nothing to do.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Summary } from "../engine/events";
import { expected } from "../errors";
import { lookForOldCopies } from "../managers/copies/look";
import { isOlder, type OldLink } from "../managers/copies/old";
import type { Release } from "../managers/release";
import { outsidePackage, outsideReleases } from "../packages/outside";
import { type Package, titleOf } from "../packages/package";
import { admits, floorOf } from "../plan/range";
import { lockfileDirectoryOf } from "../plan/refresh";
import { buildGraph, type Relation } from "../plan/relations";
import { compareVersions, parseVersion } from "../plan/version";
import { groupBy } from "../text/lists";
import type { OldCopy } from "../text/old-copy";
import { copiesLeftIn, distinctCopies, toOldCopy } from "../updates/old-copies";
import type { Run } from "./services";

/** Looks in every scanned package, and adds what it finds to the old copies that the run's installs have left. */
export async function remainingCopies(run: Run): Promise<Pick<Summary, "oldCopies" | "outside">> {
  const { updates, targets, options } = run.view;
  const origins = outsideReleases(options.origins);
  if (origins.length === 0) return {};
  const active = updates.filter(({ isActive }) => isActive);
  const installed = new Set(active.filter((one) => one.isDone("install")).map(({ batch }) => batch.scope));
  const packages = targets.graph.nodes.map(({ pkg }) => pkg).filter(({ entries }) => entries.length > 0);

  const copies = copiesLeftIn(updates, updates);
  const unchecked: string[] = [];
  for (const [scope, [pkg]] of groupBy(packages, lockfileDirectoryOf)) {
    const links = pkg && oldLinksIn(run, pkg, origins);
    if (!links && !installed.has(scope)) unchecked.push(scope);
    const otherwise = installed.has(scope) ? "install" : "left";
    for (const link of links ?? []) copies.push(toOldCopy(link, scope, otherwise, updates));
  }

  // The scan has the ranges from before the run.
  const isMoved = ({ dependent, field, key }: Relation): boolean =>
    active.some(
      ({ pkg, changes }) =>
        pkg.directory === dependent.pkg.directory && changes.some((one) => one.field === field && one.key === key),
    );
  const unsearched = packages.filter((pkg) => unchecked.includes(lockfileDirectoryOf(pkg)));
  const outside = origins.map(({ name, version }) => outsidePackage(name, version));
  const ranges = buildGraph([...unsearched, ...outside]).relations.filter(
    (relation) => outside.includes(relation.target.pkg) && !isMoved(relation),
  );
  copies.push(...(await Promise.all(ranges.map((relation) => copyAskedBy(run, relation)))).flat());

  const oldCopies = distinctCopies(copies);
  return { outside: { origins, unchecked }, ...(oldCopies.length > 0 && { oldCopies }) };
}

/** Nothing where there is no telling. That must not cost the summary of what has been published. */
function oldLinksIn({ view }: Run, pkg: Package, origins: readonly Release[]): readonly OldLink[] | undefined {
  try {
    const { location } = view.targets.of(pkg);
    const { old, lockfile } = lookForOldCopies(location, origins);
    return lockfile !== undefined || existsSync(join(location.rootPath, "node_modules")) ? old : undefined;
  } catch (error) {
    expected(error);
    return undefined;
  }
}

/** What an install would take for a package's own range, if that keeps the new version out. */
async function copyAskedBy({ view, services }: Run, { dependent, target, specifier }: Relation): Promise<OldCopy[]> {
  const { name, range } = specifier;
  const [wanted, floor] = [target.version, floorOf(range)];
  if (!wanted || !floor || admits(range, wanted) || !isOlder(floor.text, wanted.text)) return [];
  const { location } = view.targets.of(dependent.pkg);
  const listing = await services.registry.list({ location }, name).catch((error: unknown) => void expected(error));
  const listed = listing?.kind === "found" ? listing.versions.flatMap((one) => parseVersion(one) ?? []) : [];
  const { text: version } =
    listed
      .filter((one) => admits(range, one))
      .sort(compareVersions)
      .at(-1) ?? floor;
  const { directory } = dependent.pkg;
  const copy = { directory, name, version, wanted: wanted.text, path: [titleOf(dependent.pkg)], range };
  return isOlder(version, wanted.text) ? [{ ...copy, heldBy: "range" }] : [];
}
