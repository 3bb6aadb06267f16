import type { OutsideOrigin } from "../checks/outside";
import { type Header, JOURNAL_FORMAT } from "../journal/records";
import { fingerprintOf } from "../packages/edit";
import type { Project } from "../packages/project";
import type { FullPlan } from "../plan/update";

/** A plan, with what it was made from. */
export interface Prepared {
  readonly project: Project;
  readonly plan: FullPlan;
  readonly outside: readonly OutsideOrigin[];
  /** The directories of the origins that were named, as opposed to found by `--changed`. */
  readonly named: readonly string[];
  /** The directories of the packages that are ignored, excluded, or left out by `--only`. */
  readonly ignored: readonly string[];
  /** As they were given. One may name a clone that is missing. */
  readonly exclude: readonly string[];
}

/** The first record of a run's journal. */
export function headerOf(
  { project, plan, named }: Prepared,
  settings: Pick<Header, "strategy" | "tag" | "allowDirty" | "checks" | "heldBack">,
): Header {
  const { origins, policy, updates, habits } = plan;
  const planned = new Set(updates.map(({ pkg }) => pkg.directory));
  const packages = project.packages.filter(({ directory }) => planned.has(directory));
  const fingerprints = Object.fromEntries(packages.map((pkg) => [pkg.directory, fingerprintOf(pkg)]));
  return {
    type: "run",
    formatVersion: JOURNAL_FORMAT,
    startedAt: new Date().toISOString(),
    ...settings,
    named,
    fingerprints,
    habits,
    origins,
    policy,
    updates,
  };
}
