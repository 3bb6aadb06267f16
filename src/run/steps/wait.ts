import { PropagateError } from "../../errors";
import { duration } from "../../text/words";
import type { Release } from "../../tools/managers";
import type { Registry, Trouble, Viewpoint } from "../../tools/registry";
import type { Job } from "../job";

const FIRST_DELAY_MS = 250;
const LONGEST_DELAY_MS = 15_000;
const GROWTH = 1.5;

/** True when what is awaited is there; else, optionally, what stood in the way. */
export type Probe = () => Promise<true | string | undefined>;

export function specifierOf({ name, version }: Release): string {
  return `${name}@${version}`;
}

/** Probes with backoff until it succeeds or `seconds` have passed. Only the probes take a slot, if the job has one. */
export async function waitFor(job: Job, specifier: string, seconds: number, probe: Probe): Promise<void> {
  const started = performance.now();
  for (let delay = FIRST_DELAY_MS; ; delay = Math.min(delay * GROWTH, LONGEST_DELAY_MS)) {
    const answer = await probe();
    if (answer === true) return;
    const elapsed = performance.now() - started;
    const left = seconds * 1000 - elapsed;
    if (left <= 0) {
      const message = `${specifier} is still not available after ${duration(elapsed)}${answer ? ` (${answer})` : ""}.`;
      throw new PropagateError(
        "poll-timeout",
        message,
        'A registry can take an hour to show a version; "pollTimeout" sets how long to wait.',
      );
    }
    job.waiting(specifier, elapsed);
    await job.idle(() => job.session.pause(Math.min(delay, left)));
  }
}

/** An outage is waited out. Refused credentials are not, as no wait mends them. */
export function onRegistry(registry: Registry, view: Viewpoint, release: Release): Probe {
  return async () => {
    const sighting = await registry.find(view, release);
    if (sighting.kind === "denied") throw troubleError(release.name, sighting);
    return sighting.kind === "live" || (sighting.kind === "unreachable" ? sighting.detail : undefined);
  };
}

export function troubleError(name: string, { kind, detail }: Trouble): PropagateError {
  return kind === "denied"
    ? new PropagateError(
        "registry",
        `The registry refuses the credentials for ${name} (${detail}).`,
        "Log in again, or renew the token.",
      )
    : new PropagateError(
        "registry",
        `The registry of ${name} cannot be reached (${detail}).`,
        "Check the network and the registry setting.",
      );
}
