import { startRegistry } from "./registry.mjs";
import { installDirectory, resolveToolchain } from "./toolchains.mjs";

/** For `requireToolchain`. */
export const STAGING_VERDACCIO = { verdaccio: 9 };

/**
 * Like `startRegistry`, but a Verdaccio 9 with its staged publishing on: the protocol as others have read it. It has
 * no scan and no status route, asks for no second factor, and lets a direct publish take a staged number.
 */
export function startStagingVerdaccio() {
  const { node } = resolveToolchain(STAGING_VERDACCIO);
  return startRegistry({
    node: node?.commands.node,
    installedIn: installDirectory("verdaccio", STAGING_VERDACCIO.verdaccio),
    flags: { stage: true },
  });
}
