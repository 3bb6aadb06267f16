// Compares a project's dependencies before and after an install.

import { specifierAdmits } from "../../plan/specifier";
import { type Release, specifierOf } from "../release";
import type { Copy, Link } from "./tree";

/**
 * The copies that links have moved to although no release needs them. Some managers discard a lockfile that they do
 * not understand, resolve everything anew, and succeed.
 */
export function strayCopies(before: readonly Link[], after: readonly Link[], releases: readonly Release[]): Copy[] {
  const released = new Set(releases.map(specifierOf));
  const needed = new Set(after.map(({ to }) => to).filter((copy) => released.has(specifierOf(copy))));
  for (const copy of needed) for (const { from, to } of after) if (from === copy) needed.add(to);

  return [...new Set(changedLinks(before, after).map(({ to }) => to))].filter((copy) => !needed.has(copy));
}

/** The links of `after` that `before` has too, but with another version at their end. */
export function changedLinks(before: readonly Link[], after: readonly Link[]): Link[] {
  const needOf = ({ from, key }: Link): string => `${from.directory ?? specifierOf(from)} ${key}`;
  const needs = new Set(before.map(needOf));
  const met = new Set(before.map((link) => `${needOf(link)} ${link.to.version}`));
  return after.filter((link) => needs.has(needOf(link)) && !met.has(`${needOf(link)} ${link.to.version}`));
}

/** The peers that `after` leaves with a version outside their range, and `before` did not. */
export function brokenPeers(before: readonly Link[], after: readonly Link[]): Link[] {
  const isBroken = ({ isPeer, specifier = "*", to }: Link): boolean =>
    isPeer && to.directory === undefined && !specifierAdmits(specifier || "*", to.version);
  const known = new Set(before.filter(isBroken).map(({ from, key }) => `${from.name} ${key}`));
  return after.filter((link) => isBroken(link) && !known.has(`${link.from.name} ${link.key}`));
}
