// Translates the URLs in a lockfile, for all the registries of one install.
import { defaultRegistry } from "../../managers/settings/context";
import { scopeInUrl } from "./addresses";
import type { Move, Restore } from "./lockfiles";
import type { Routing } from "./routes";
import type { View } from "./view";

/** A URL stays as it is unless its package would be looked up through the overlay, and on that URL's host. */
export function towardsOverlay(views: readonly View[], routing: Routing): Move {
  return async (url) => {
    const setting = await routing.settingOf(scopeInUrl(url));
    const addresses = views.find(({ route }) => route.scope === setting)?.addresses;
    return addresses?.covers(url) ? addresses.toOverlay(url) : url;
  };
}

export async function towardsRegistry(views: readonly View[]): Promise<Restore> {
  const usual = await defaultRegistry();
  return (url, fileName) => {
    // Some files name a registry without its final slash.
    const real = views.find((view) => `${url}/`.startsWith(view.url))?.addresses.toLockfile(url) ?? url;
    // Bun leaves out the URL of whatever comes from npm's default registry.
    return fileName === "bun.lock" && real.startsWith(usual) ? "" : real;
  };
}
