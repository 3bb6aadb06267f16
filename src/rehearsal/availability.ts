import { runsManager } from "../managers/command-line";
import { admits } from "../plan/range";
import { parseVersion, type Version } from "../plan/version";
import { lookupError } from "../registry/errors";
import type { PackageLookup } from "../registry/lookup";
import { createRegistry } from "../registry/registry";
import type { Host } from "../system/process";
import type { Target } from "../updates/targets";

/** Whether an install for that target can get the package from the registry, in a version that the range takes. */
export type IsServed = (target: Target, name: string, range: string) => Promise<boolean>;

/** Asks once for each name. Where no package manager installs, the answer is yes. */
export function availability(host: Host): IsServed {
  const registry = createRegistry(host);
  const listings = new Map<string, Promise<PackageLookup>>();
  return async ({ location, settings }, name, range) => {
    const { install } = settings.shellCommands;
    if (install !== undefined && !runsManager(install)) return true;
    const asked = listings.get(name) ?? registry.list({ location }, name);
    listings.set(name, asked);
    const listing = await asked;
    if (listing.kind === "absent") return false;
    // A working tree must not stand in for a version that is published.
    if (listing.kind !== "found") throw lookupError(name, listing);
    return listing.versions.some((version) => takes(range, parseVersion(version)));
  };
}

/** Whether an install could resolve the range to that version, once it is published. */
export function takes(range: string, version: Version | undefined): boolean {
  return version !== undefined && admits(range === "latest" ? "*" : range, version);
}
