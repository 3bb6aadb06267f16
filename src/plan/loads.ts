// What a cascade has learnt about the bump of each package. A load only ever rises.
import type { Pressure } from "./bumps";
import type { Group } from "./lockstep";
import type { Identity, Node } from "./relations";
import { isLarger, type Level } from "./version";

export interface Load extends Pressure {
  /**
   * For an origin: whether a runtime range of its own changes, which makes a release of a version that was out already.
   * For a lockstep group: whether a member is to be bumped as a dependent. For a member: whether it is that one.
   */
  readonly changed: boolean;
}

/** The members of a lockstep group have one load between them. */
export type Loads<P extends Identity> = Map<Node<P> | Group<P>, Load>;

export const NO_LOAD: Load = { level: "patch", prerelease: undefined, changed: false };

/** True when the load rose. */
export function raise<P extends Identity>(
  loads: Loads<P>,
  node: Node<P> | Group<P>,
  level: Level,
  prerelease: string | undefined,
  changed: boolean,
): boolean {
  const load = loads.get(node) ?? NO_LOAD;
  const raised = {
    level: isLarger(level, load.level) ? level : load.level,
    prerelease: load.prerelease ?? prerelease,
    changed: load.changed || changed,
  };
  const rose = raised.level !== load.level || raised.prerelease !== load.prerelease || raised.changed !== load.changed;
  if (rose) loads.set(node, raised);
  return rose;
}
