import { admits } from "../../plan/range";
import { parseVersion, type Version } from "../../plan/version";
import { runsManager } from "../../tools/command-line";
import type { Host } from "../../tools/process";
import { createRegistry, type Listing } from "../../tools/registry";
import type { Place } from "../places";

/** Whether an install in that place can get the package from the registry, in a version that the range takes. */
export type IsServed = (place: Place, name: string, range: string) => Promise<boolean>;

/** Asks once for each name. Where no package manager installs, or the registry will not say, the answer is yes. */
export function availability(host: Host): IsServed {
  const registry = createRegistry(host);
  const listings = new Map<string, Promise<Listing>>();
  return async ({ site, settings }, name, range) => {
    const { install } = settings.shellCommands;
    if (install !== undefined && !runsManager(install)) return true;
    const asked = listings.get(name) ?? registry.list({ site }, name);
    listings.set(name, asked);
    const listing = await asked;
    if (listing.kind !== "found") return listing.kind === "denied";
    return listing.versions.some((version) => takes(range, parseVersion(version)));
  };
}

/** Whether an install could resolve the range to that version, once it is published. */
export function takes(range: string, version: Version | undefined): boolean {
  return version !== undefined && admits(range === "latest" ? "*" : range, version);
}
