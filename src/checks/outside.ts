import { type Package, titleOf } from "../packages/package";
import type { FullPlan } from "../plan/update";
import { lookupError } from "../registry/errors";
import type { Registry } from "../registry/registry";
import { printable } from "../text/printable";
import type { Target, Targets } from "../updates/targets";
import { type Findings, joinFindings } from "./problems";
import { createLister, type Lister } from "./updates/dependencies";

/** Somebody else's package as an origin. */
export interface OutsideOrigin {
  readonly pkg: Package;
  /** A scanned package that names it. Its registry is asked where no update would install it. */
  readonly user: Package;
}

/** Asks the registry of each update that is to install an outside origin whether it has that version. */
export async function checkOutsideOrigins(
  { outside, plan }: { readonly outside: readonly OutsideOrigin[]; readonly plan: FullPlan },
  targets: Targets,
  registry: Registry,
): Promise<Findings> {
  const list = createLister(registry);
  const checks = outside.flatMap(({ pkg, user }) => {
    const takers = plan.updates.filter(({ refreshes, changes }) =>
      (refreshes ?? changes).some(({ target }) => target === pkg.directory),
    );
    const askers = takers.length > 0 ? takers.map((update) => update.pkg) : [user];
    return askers.map((asker) => checkVersion(pkg, targets.of(asker), list));
  });
  const { problems, notices } = joinFindings(await Promise.all(checks));
  // Most families have one registry, and one line says it for all.
  const byRemedy = new Map(problems.toReversed().map((problem) => [problem.hint, problem]));
  return { problems: [...byRemedy.values()], notices: [...new Set(notices)] };
}

async function checkVersion(pkg: Package, asker: Target, list: Lister): Promise<Findings> {
  const [name, version] = [titleOf(pkg), pkg.version ?? ""];
  const listing = await list(asker, name);
  if (listing.kind === "denied" || listing.kind === "unreachable")
    return { problems: [lookupError(name, listing)], notices: [] };
  if (listing.kind === "found" && listing.versions.includes(version))
    return { problems: [], notices: listing.deprecated.includes(version) ? [`${name} ${version} is deprecated.`] : [] };
  const latest = listing.kind === "found" ? listing.distTags.latest : undefined;
  const hint =
    latest === undefined
      ? `Check the registry setting and your login: it has no latest version of ${name}.`
      : `Give a version that it has, or wait if this one was only just published. The latest of ${name} is ${printable(latest)}.`;
  const message = `The registry of ${titleOf(asker.pkg)} does not have ${name} ${version}.`;
  return { problems: [{ message, hint }], notices: [] };
}
