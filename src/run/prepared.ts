import type { Project } from "../packages/project";
import type { FullPlan } from "../plan/update";

/** A plan, with what it was made from. */
export interface Prepared {
  readonly project: Project;
  readonly plan: FullPlan;
  /** The directories of the origins that were named, as opposed to found by `--changed`. */
  readonly named: readonly string[];
}
