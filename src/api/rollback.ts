import type { RollbackResult, SessionOptions } from "../engine/events";
import { expected, PropagateError } from "../errors";
import { type Package, titleOf } from "../packages/package";
import { loadProject, type Project } from "../packages/project";
import { exactVersion } from "../plan/version";
import { type RollbackRequest, rollBack } from "../rollback/rollback";
import type { ApproveOptions } from "./approve";
import { ignoredOrExcluded } from "./exclusions";
import { assertRollbackOptions } from "./options";
import { findOrigins } from "./origins";

export interface RollbackOptions extends Omit<ApproveOptions, "packages"> {
  /** Each a package, named as a plan's origin is, with its bad version: `core@1.0.1`. */
  readonly versions: readonly string[];
  /** What the deprecations say. */
  readonly message?: string | undefined;
}

const EXAMPLE = 'Name each with its number, as in "propagate core@1.0.1 --rollback".';

/**
 * Takes those versions back, and all that need them: it moves `latest` and deprecates. It rejects, after a `rollback`
 * event with the results, if any of that is left undone.
 */
export async function rollback(options: RollbackOptions): Promise<readonly RollbackResult[]> {
  assertRollbackOptions(options);
  try {
    return await rollbackIn(loadProject(options.cwd ?? process.cwd()), options);
  } catch (error) {
    throw expected(error);
  }
}

/** @internal */
export function rollbackIn(
  project: Project,
  options: RollbackOptions & SessionOptions,
): Promise<readonly RollbackResult[]> {
  const { versions = [], message, dryRun } = options;
  if (versions.length === 0) throw new PropagateError("usage", "No version to take back was named.", EXAMPLE);
  if (message?.trim() === "")
    throw new PropagateError("usage", "An empty message deprecates nothing.", "Give a text, or leave out --message.");
  const ignored = ignoredOrExcluded(project, options.exclude);
  const named = versions.flatMap((argument) => namedBy(project, argument, ignored));
  return rollBack(project, { named, ignored, message, dryRun }, options);
}

/** A dist-tag is refused: once `latest` has moved, the same command would take back the good version too. */
function namedBy(project: Project, argument: string, ignored: ReadonlySet<Package>): RollbackRequest["named"] {
  const [, reference, number = ""] = /^(.+)@([^@]*)$/.exec(argument) ?? [];
  const version = exactVersion(number)?.text;
  if (reference === undefined || version === undefined)
    throw new PropagateError("usage", `"${argument}" names no exact version to take back.`, EXAMPLE);
  return scanned(project, reference, ignored).map((pkg) => {
    if (pkg.private || pkg.name === null)
      throw new PropagateError("usage", `${titleOf(pkg)} is never published.`, "Name another package.");
    if (ignored.has(pkg)) {
      const hint = 'Take it out of --exclude or "ignoredDependencies", or name its dependents\' versions instead.';
      throw new PropagateError("usage", `${pkg.name} is named, but is ignored or excluded.`, hint);
    }
    return { name: pkg.name, version };
  });
}

function scanned(project: Project, reference: string, ignored: ReadonlySet<Package>): readonly Package[] {
  try {
    return findOrigins(project, [reference], ignored).packages;
  } catch (error) {
    const isOutside = project.packages.some(({ entries }) => entries.some(({ key }) => key === reference));
    if (!isOutside || expected(error).code !== "unknown-package") throw error;
    throw new PropagateError(
      "unknown-package",
      `${reference} is not scanned, and a rollback changes only scanned packages.`,
      `If it is yours, clone it into ${project.root}. If not, name the versions of your own packages that need it.`,
    );
  }
}
