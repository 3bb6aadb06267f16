import { PropagateError } from "../errors";
import type { RegistryError } from "./client";
import type { VersionLookup } from "./lookup";

/** The error to show for a failed lookup of a package. */
export function lookupError(name: string, { kind, detail }: RegistryError): PropagateError {
  if (kind === "denied") {
    const message = `The registry refuses the credentials for ${name} (${detail}).`;
    return new PropagateError("registry", message, "Log in again, or renew the token.");
  }
  const message = `The registry of ${name} cannot be reached (${detail}).`;
  return new PropagateError("registry", message, "Check the network and the registry setting.");
}

/** For a wait: true, or what stood in the way. An outage is waited out, but no wait helps against a refused login. */
export function isLive(name: string, lookup: VersionLookup): true | string | undefined {
  if (lookup.kind === "denied") throw lookupError(name, lookup);
  return lookup.kind === "live" || (lookup.kind === "unreachable" ? lookup.detail : undefined);
}
