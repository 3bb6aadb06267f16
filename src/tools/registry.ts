import { availableParallelism } from "node:os";
import { createEndpoints, type Endpoint, type Viewpoint } from "./endpoint";
import type { Host } from "./process";
import type { Trouble } from "./registry-client";
import { type Authorship, authorshipOf } from "./registry-compare";
import { opensPackage, type Standing, standingAt } from "./registry-credentials";
import { findRelease, type Listing, listVersions, type Sighting } from "./registry-lookup";
import { isPlainName, isPlainVersion, type Release } from "./release";
import { UnreadableSettings } from "./settings/settings";
import { Slots } from "./turns";

export type { Listing, Sighting, Trouble, Viewpoint };

/** Every answer is fresh, comes without retries, and holds no secret. */
export interface Registry {
  list(view: Viewpoint, name: string): Promise<Listing>;
  find(view: Viewpoint, release: Release): Promise<Sighting>;
  /** In doubt, as with a registry that has no `whoami` or cannot be reached, the answer is `present`. */
  credentials(view: Viewpoint, name: string): Promise<Standing>;
  /** Whether the live version is what this directory publishes. `log` is the output of our attempts to publish it. */
  compare(view: Viewpoint, release: Release, log: string): Promise<Authorship>;
}

/** A lookup is a process that mostly starts up, and then waits a little for the network. */
const AT_ONCE = Math.min(8, 2 * availableParallelism());

export function createRegistry(host: Host): Registry {
  const endpoints = createEndpoints(host);
  const slots = new Slots(AT_ONCE);
  const asking = new Map<string, Promise<Standing>>();

  async function locate(view: Viewpoint, name: string, version?: string): Promise<Endpoint | Trouble> {
    if (!isPlainName(name) || (version !== undefined && !isPlainVersion(version))) {
      return { kind: "unreachable", detail: "no registry can hold a package of that name and version" };
    }
    try {
      return await slots.use(() => endpoints.resolve(view, name));
    } catch (error) {
      if (error instanceof UnreadableSettings) return { kind: "unreachable", detail: error.message };
      throw error;
    }
  }

  async function lookUp<T extends Listing | Sighting>(
    endpoint: Endpoint | Trouble,
    ask: (endpoint: Endpoint) => Promise<T>,
  ): Promise<T | Trouble> {
    if ("kind" in endpoint) return endpoint;
    const answer = await slots.use(() => ask(endpoint));
    if (answer.kind === "denied" || answer.kind === "unreachable") endpoints.forget(endpoint);
    return answer;
  }

  return {
    list: async (view, name) => lookUp(await locate(view, name), (endpoint) => listVersions(endpoint, name, host)),

    find: async (view, release) =>
      lookUp(await locate(view, release.name, release.version), (endpoint) => findRelease(endpoint, release, host)),

    async credentials(view, name) {
      const endpoint = await locate(view, name);
      if ("kind" in endpoint) return "present";
      // Packages that ask at the same time with the same login share one question.
      const key = JSON.stringify([endpoint.source, endpoint.url, endpoint.credential]);
      const question =
        asking.get(key) ??
        slots.use(() => standingAt(endpoint, view.site.manager, host)).finally(() => asking.delete(key));
      asking.set(key, question);
      const standing = await question;
      if (standing === "rejected" && (await slots.use(() => opensPackage(endpoint, name, host)))) return "present";
      if (standing !== "present") endpoints.forget(endpoint);
      return standing;
    },

    async compare(view, release, log) {
      const endpoint = await locate(view, release.name, release.version);
      if ("kind" in endpoint) return "unknown";
      return slots.use(() => authorshipOf(endpoint, { site: view.site, release, log }, host));
    },
  };
}
