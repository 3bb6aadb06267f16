import { expected, PropagateError } from "../errors";
import { type Package, titleOf } from "../packages/package";
import type { Project } from "../packages/project";
import { findPackage } from "../packages/references";
import { exactVersion } from "../plan/version";
import type { Prepared } from "../release/header";
import { splitOrigin } from "./origins";

type OutsideOrigin = Prepared["outside"][number];

/** Says that the name is that of a package on a registry, whatever a directory is called. */
const ON_REGISTRY = /^npm:/;

/** Takes the outside origins, such as `qs@6.16.0`, from the arguments. Any other unknown name stays, to be refused. */
export async function takeOutsideOrigins(
  project: Project,
  references: readonly string[],
): Promise<{ outside: OutsideOrigin[]; others: string[]; warnings: string[] }> {
  const outside = new Map<string, OutsideOrigin>();
  const others: string[] = [];
  const warnings: string[] = [];
  for (const argument of references) {
    const { origin, warning } = await read(project, argument);
    if (origin) add(outside, origin);
    else others.push(argument);
    if (warning) warnings.push(warning);
  }
  return { outside: [...outside.values()], others, warnings };
}

async function read(project: Project, argument: string): Promise<{ origin?: OutsideOrigin; warning?: string }> {
  const { reference, bump = "" } = splitOrigin(project, argument);
  const name = reference.replace(ON_REGISTRY, "");
  if (project.packages.some((pkg) => pkg.name === name)) return {};

  const meant = lookUp(project, reference);
  const isExact = exactVersion(bump) !== undefined;
  // A directory's name with a version is a release of the package in it, and scripts rely on that.
  if (bump === "latest" || (isExact && meant instanceof PropagateError)) {
    const origin = await (await import("../survey/outside")).findOutsideOrigin(project.packages, name, bump);
    if (origin) return { origin };
  }

  if (!project.packages.some(({ entries }) => entries.some(({ key }) => key === name))) return {};
  if (meant instanceof PropagateError) {
    if (meant.code !== "unknown-package") return {};
    const hint = `If it is somebody else's, give its exact version, or ${name}@latest. ${meant.hint}`;
    throw new PropagateError(meant.code, meant.message, hint);
  }
  const warning = `${argument} releases ${titleOf(meant)} in ${meant.directory}. For the ${name} that your packages depend on, write npm:${argument}.`;
  return isExact ? { warning } : {};
}

function lookUp(project: Project, reference: string): Package | PropagateError {
  try {
    return findPackage(project, reference);
  } catch (error) {
    return expected(error);
  }
}

function add(outside: Map<string, OutsideOrigin>, origin: OutsideOrigin): void {
  const { directory, name, version } = origin.pkg;
  const earlier = outside.get(directory)?.pkg.version ?? version;
  if (earlier !== version) {
    const message = `${name} is named with two versions, ${earlier} and ${version}.`;
    throw new PropagateError("usage", message, "Give each a run of its own, the lower one first.");
  }
  outside.set(directory, origin);
}
