import { approveStaged, type Wanted } from "../approval/approve";
import type { ApprovalResult, RunOptions, SessionOptions } from "../engine/events";
import { expected, PropagateError } from "../errors";
import { isPublishable, titleOf } from "../packages/package";
import { loadProject, type Project } from "../packages/project";
import { parseVersion } from "../plan/version";
import { ignoredOrExcluded } from "./exclusions";
import { assertApproveOptions, type PlanOptions } from "./options";
import { findOrigins } from "./origins";

export interface ApproveOptions
  extends Pick<RunOptions, "ask" | "yes" | "onEvent" | "signal" | "env" | "otp" | "authType">,
    Pick<PlanOptions, "cwd" | "exclude"> {
  /** Named as a plan's origins are; `core@1.0.1` is that version alone. By default all that are not ignored. */
  readonly packages?: readonly string[] | undefined;
  /** Only lists them. */
  readonly dryRun?: boolean | undefined;
}

/**
 * Inspects the staged versions of the scanned packages, and approves them in order. It rejects, after an `approval`
 * event with the results, if any is left staged.
 */
export async function approve(options: ApproveOptions = {}): Promise<readonly ApprovalResult[]> {
  assertApproveOptions(options);
  try {
    return await approveIn(loadProject(options.cwd ?? process.cwd()), options);
  } catch (error) {
    throw expected(error);
  }
}

/** @internal */
export function approveIn(
  project: Project,
  options: ApproveOptions & SessionOptions,
): Promise<readonly ApprovalResult[]> {
  return approveStaged(project, wantedBy(project, options), options);
}

function wantedBy(project: Project, { packages = [], exclude }: ApproveOptions): Wanted[] {
  const ignored = ignoredOrExcluded(project, exclude);
  const { packages: named, bumps } = findOrigins(project, packages, ignored);
  const chosen =
    packages.length > 0 ? named : project.packages.filter((pkg) => isPublishable(pkg) && !ignored.has(pkg));
  for (const pkg of named) {
    const bump = bumps[pkg.directory];
    if (!isPublishable(pkg))
      throw new PropagateError(
        "usage",
        `${titleOf(pkg)} is never published, so it cannot be staged.`,
        "Name another package.",
      );
    if (bump !== undefined && !parseVersion(bump))
      throw new PropagateError(
        "usage",
        `An approval takes no bump, such as ${bump}.`,
        "Name the package alone, or with a staged version.",
      );
  }
  // Two checkouts of one package have the same stages.
  return [...new Map(chosen.map((pkg) => [pkg.name, { pkg, version: bumps[pkg.directory] }])).values()];
}
