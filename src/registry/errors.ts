import { type ErrorCode, PropagateError } from "../errors";
import { type Release, specifierOf } from "../managers/release";
import { printable } from "../text/printable";
import type { RegistryError } from "./client";
import type { VersionLookup } from "./lookup";
import type { StageState } from "./stages";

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

/** For a challenge that nobody has answered. `act` is a verb with its object. */
export function secondFactorError(code: ErrorCode, act: string): PropagateError {
  return new PropagateError(
    code,
    `The registry wants a one-time password or a confirmation in a browser, to ${act}.`,
    "Use a terminal. Without one, pass a fresh code with --otp, or have the browser's address printed with --auth-type web.",
  );
}

export function blockedError(release: Release): PropagateError {
  return new PropagateError(
    "registry",
    `The registry's scan has blocked ${specifierOf(release)}.`,
    "Look for the registry's message to the package's maintainers, which says why.",
  );
}

export function rejectedError(release: Release): PropagateError {
  const message = `${specifierOf(release)} was rejected or deleted on the registry.`;
  return new PropagateError("registry", message, "Ask the package's maintainers why.");
}

/** Why a staged version cannot be approved, however long the wait. */
export function stageProblem(release: Release, state: StageState): PropagateError | undefined {
  if (state.kind === "denied") return lookupError(release.name, state);
  if (state.kind === "blocked") return blockedError(release);
  if (state.kind === "rejected") return rejectedError(release);
  if (state.kind !== "foreign") return undefined;
  const { actor = "someone", id } = state.stage;
  const message = `${specifierOf(release)} is staged with other content than ours, by ${printable(actor)}.`;
  return new PropagateError("version-taken", message, `Look at it with "npm stage download ${printable(id)}".`);
}
