import { CASCADES, type Cascade, DEPENDENT_BUMPS, type DependentBump } from "../config/schema";
import { PropagateError } from "../errors";

/** Each option is the flag of the same name. One that is absent is taken from `.propagaterc`. */
export interface PlanOptions {
  /** Where to look for the root; this process's working directory by default. */
  readonly cwd?: string | undefined;
  /** Each a directory name, a path or a package name. */
  readonly origins?: readonly string[] | undefined;
  readonly changed?: boolean | undefined;
  readonly bump?: string | undefined;
  readonly preid?: string | undefined;
  readonly dependents?: DependentBump | undefined;
  readonly cascade?: Cascade | undefined;
  readonly devRelease?: boolean | undefined;
  readonly catchUp?: boolean | undefined;
  readonly exclude?: readonly string[] | undefined;
  readonly allowCycles?: boolean | undefined;
  readonly strict?: boolean | undefined;
}

/** For callers that no type checker has seen. */
export function assertPlanOptions({ origins = [], exclude = [], changed, dependents, cascade }: PlanOptions): void {
  for (const [option, list] of Object.entries({ origins, exclude })) {
    if (!Array.isArray(list) || list.some((entry) => typeof entry !== "string"))
      throw wrongOption(option, "a list of strings");
  }
  if (origins.length === 0 && !changed)
    throw new PropagateError("usage", "No package to propagate was given.", 'Name one in "origins", or set "changed".');
  if (dependents !== undefined && !DEPENDENT_BUMPS.includes(dependents))
    throw wrongOption("dependents", `one of ${DEPENDENT_BUMPS.join(", ")}`);
  if (cascade !== undefined && !CASCADES.includes(cascade))
    throw wrongOption("cascade", `one of ${CASCADES.join(", ")}`);
}

export function wrongOption(option: string, expected: string): PropagateError {
  return new PropagateError("usage", `The option "${option}" must be ${expected}.`, "Correct that value.");
}
