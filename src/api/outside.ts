import { expected, PropagateError } from "../errors";
import type { Project } from "../packages/project";
import { findPackage } from "../packages/references";
import { parseVersion } from "../plan/version";
import type { Prepared } from "../release/header";
import { splitOrigin } from "./origins";

type OutsideOrigin = Prepared["outside"][number];

/** Takes the outside origins, such as `qs@6.16.0`, from the arguments. Any other unknown name stays, to be refused. */
export async function takeOutsideOrigins(
  project: Project,
  references: readonly string[],
): Promise<{ outside: OutsideOrigin[]; others: string[] }> {
  const outside = new Map<string, OutsideOrigin>();
  const others: string[] = [];
  for (const argument of references) {
    const { reference: name, bump } = splitOrigin(project, argument);
    const origin = await outsideOrigin(project, name, bump);
    const earlier = outside.get(name)?.pkg.version;
    if (origin && earlier !== undefined && earlier !== origin.pkg.version) {
      const message = `${name} is named with two versions, ${earlier} and ${origin.pkg.version}.`;
      throw new PropagateError("usage", message, "Give each a run of its own, the lower one first.");
    }
    if (origin) outside.set(name, origin);
    else others.push(argument);
  }
  return { outside: [...outside.values()], others };
}

async function outsideOrigin(project: Project, name: string, wanted = ""): Promise<OutsideOrigin | undefined> {
  const unknown = unknownError(project, name);
  if (!unknown) return undefined;
  if (wanted === "latest" || (/^v?\d/.test(wanted) && parseVersion(wanted)))
    return (await import("../survey/outside")).findOutsideOrigin(project.packages, name, wanted);
  if (!project.packages.some(({ entries }) => entries.some(({ key }) => key === name))) return undefined;
  const hint = `If it is somebody else's, give its exact version, or ${name}@latest. ${unknown.hint}`;
  throw new PropagateError(unknown.code, unknown.message, hint);
}

function unknownError(project: Project, reference: string): PropagateError | undefined {
  try {
    findPackage(project, reference);
    return undefined;
  } catch (thrown) {
    const error = expected(thrown);
    return error.code === "unknown-package" ? error : undefined;
  }
}
