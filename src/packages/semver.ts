// The parts of semver that the scan and the planner use, each loaded at first use: plain caret, tilde and exact ranges need none.
import type * as semver from "semver";

export const compare: typeof semver.compare = (...args) => require("semver/functions/compare")(...args);
export const satisfies: typeof semver.satisfies = (...args) => require("semver/functions/satisfies")(...args);
export const gtr: typeof semver.gtr = (...args) => require("semver/ranges/gtr")(...args);
export const intersects: typeof semver.intersects = (...args) => require("semver/ranges/intersects")(...args);
export const minVersion: typeof semver.minVersion = (...args) => require("semver/ranges/min-version")(...args);
export const validRange: typeof semver.validRange = (...args) => require("semver/ranges/valid")(...args);

export function inc(version: string, level: semver.ReleaseType, identifier: string | undefined): string | null {
  return require("semver/functions/inc")(version, level, undefined, identifier);
}
