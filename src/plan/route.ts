import type { PlannedUpdate } from "./view";

/** How an update reaches its repository and the registry. */
export interface DeliveryRoute {
  /** `local` is a commit on a branch that has no upstream to push to. */
  readonly git: "push" | "pull-request" | "local" | "custom" | "off" | "no-repository";
  /** `private` is never published. `unreleased` gets no new version in this update. */
  readonly publish: "here" | "elsewhere" | "bot" | "private" | "unreleased";
}

export type RouteFinder = (update: PlannedUpdate) => DeliveryRoute;
