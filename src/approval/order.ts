// In which order staged versions can be approved, by the ranges in their tarballs. It asks nobody.
import { meets } from "../checks/dangling";
import type { Release } from "../managers/release";
import { isDistTag } from "../plan/dist-tag";
import { compareVersions, parseVersion } from "../plan/version";

/** A range that whoever installs a version has to meet. */
export interface Need {
  readonly name: string;
  readonly range: string;
  /** Whether a published version meets it. */
  readonly isMet: boolean;
  /** Set where that version was approved a moment ago, and does not show yet. */
  readonly hidden?: string;
}

export interface Candidate extends Release {
  readonly distTag: string;
  readonly needs: readonly Need[];
}

/** Those that are not in it would dangle. */
export function approvalOrder<T extends Candidate>(candidates: readonly T[]): T[] {
  const viable: T[] = [];
  for (let left = candidates; ; ) {
    const wave = left.filter((one) => !unmetNeed(one, viable));
    if (wave.length === 0) break;
    viable.push(...wave);
    left = left.filter((one) => !wave.includes(one));
  }

  const order: T[] = [];
  for (let left = viable; left.length > 0; left = left.filter((one) => !order.includes(one))) {
    const ready = left.filter((one) => !unmetNeed(one, order));
    // An approval moves the dist-tag, so a package's versions go from the lowest up.
    const lowest = ready.filter((one) => !left.some((other) => other.name === one.name && isBelow(other, one)));
    // A range that an old version meets should still get the new one, where no cycle forbids that.
    const best = lowest.filter(
      (one) => !one.needs.some((need) => left.some((other) => other !== one && serves(other, need))),
    );
    order.push(...(best.length > 0 ? best : (lowest.length > 0 ? lowest : ready).slice(0, 1)));
  }
  return order;
}

/** The first need that neither the registry nor any of these meets. */
export function unmetNeed({ needs }: Candidate, approved: readonly Candidate[]): Need | undefined {
  return needs.find((need) => !need.isMet && !approved.some((one) => serves(one, need)));
}

export function serves({ name, version, distTag }: Candidate, need: Need): boolean {
  return name === need.name && (isDistTag(need.range) ? need.range === distTag : meets(need.range, version));
}

export function isBelow(one: Pick<Release, "version">, other: Pick<Release, "version">): boolean {
  const [left, right] = [parseVersion(one.version), parseVersion(other.version)];
  return left !== undefined && right !== undefined && compareVersions(left, right) < 0;
}
