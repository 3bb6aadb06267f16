// The end of a run for an outside origin. A pin by a third party can hold an old copy where the run had nothing to do.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Summary } from "../engine/events";
import { expected } from "../errors";
import { lookForOldCopies } from "../managers/copies/look";
import type { OldLink } from "../managers/copies/old";
import type { Release } from "../managers/release";
import { outsideReleases } from "../packages/outside";
import type { Package } from "../packages/package";
import { lockfileDirectoryOf } from "../plan/refresh";
import { groupBy } from "../text/lists";
import { copiesLeftIn, distinctCopies, toOldCopy } from "../updates/old-copies";
import type { RunView } from "../updates/run-view";

/** Looks in every scanned package, and adds what it finds to the old copies that the run's installs have left. */
export function remainingCopies(view: RunView): Pick<Summary, "oldCopies" | "outside"> {
  const origins = outsideReleases(view.options.origins);
  if (origins.length === 0) return {};
  const { updates, targets } = view;
  const installed = new Set(
    updates.filter((one) => one.isActive && one.isDone("install")).map((one) => one.batch.scope),
  );
  const packages = targets.graph.nodes.map(({ pkg }) => pkg).filter(({ entries }) => entries.length > 0);

  const copies = copiesLeftIn(updates, updates);
  const unchecked: string[] = [];
  for (const [scope, [pkg]] of groupBy(packages, lockfileDirectoryOf)) {
    const links = pkg && oldLinksIn(view, pkg, origins);
    if (!links && !installed.has(scope)) unchecked.push(scope);
    for (const link of links ?? [])
      copies.push(toOldCopy(link, scope, installed.has(scope) ? "install" : "left", updates));
  }
  const oldCopies = distinctCopies(copies);
  return { outside: { origins, unchecked }, ...(oldCopies.length > 0 && { oldCopies }) };
}

/** Nothing where there is no telling. That must not cost the summary of what has been published. */
function oldLinksIn({ targets }: RunView, pkg: Package, origins: readonly Release[]): readonly OldLink[] | undefined {
  try {
    const { location } = targets.of(pkg);
    const { old, lockfile } = lookForOldCopies(location, origins);
    return lockfile !== undefined || existsSync(join(location.rootPath, "node_modules")) ? old : undefined;
  } catch (error) {
    expected(error);
    return undefined;
  }
}
