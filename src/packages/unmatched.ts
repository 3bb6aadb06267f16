import { posix } from "node:path";
import type { Config } from "../config/schema";
import { PropagateError } from "../errors";
import { missingNamedBy } from "./missing";
import type { Package } from "./package";
import { matching, matchingGlob, type Scanned } from "./references";

/** An entry of the configuration that names neither a package nor a missing clone. */
export interface Unmatched {
  readonly key: string;
  readonly reference: string;
}

type Typo = Unmatched & { readonly meant: string };
type Named = Pick<Package, "name" | "directory">;

export function unmatchedIn(project: Scanned & { readonly config: Config }): Unmatched[] {
  const { ignoredDependencies, ignoredBuilds, ignoredPublishes, forcedDependencyRelations, packages } = project.config;
  const references = {
    ignoredDependencies,
    ignoredBuilds,
    ignoredPublishes,
    forcedDependencyRelations: forcedDependencyRelations.flatMap(({ dependency, dependent }) => [
      dependency,
      dependent,
    ]),
    lockstep: project.config.lockstep.flat(),
    packages: Object.keys(packages),
  };
  return Object.entries(references).flatMap(([key, list]) =>
    [...new Set(list)]
      .filter((reference) => (key === "lockstep" ? matchingGlob : matching)(project, reference).length === 0)
      .filter((reference) => missingNamedBy(project.missing, reference, [project.root]).length === 0)
      .map((reference) => ({ key, reference })),
  );
}

/**
 * Warnings for the entries that miss a package by case, width, spaces or a final stop alone. Any other entry may be for
 * a package that is not checked out.
 */
export function typoWarnings(project: Scanned & { readonly config: Config }): string[] {
  return typosAmong(unmatchedIn(project), project.packages).map(describe);
}

/** Such a typo in an entry that is meant to protect would release the very package that was to be left alone. */
export function assertNoTypos(project: Scanned & { readonly config: Config }, planned: readonly Named[]): void {
  const protective = unmatchedIn(project).filter(({ key }) => key !== "forcedDependencyRelations");
  const typos = typosAmong(protective, planned);
  if (typos.length === 0) return;
  const hint = "Correct or remove that entry in .propagaterc. Nothing was changed.";
  throw new PropagateError("invalid-config", typos.map(describe).join("\n"), hint);
}

function typosAmong(unmatched: readonly Unmatched[], packages: readonly Named[]): Typo[] {
  if (unmatched.length === 0) return [];
  const words = packages.flatMap(({ name, directory }) => [directory, posix.basename(directory), name ?? directory]);
  const known = new Map(words.map((word) => [loosely(word), word]));
  return unmatched.flatMap((entry) => {
    const meant = known.get(loosely(entry.reference));
    return meant ? [{ ...entry, meant }] : [];
  });
}

function describe({ key, reference, meant }: Typo): string {
  return `"${key}" lists "${reference}", which names no package. Did you mean "${meant}"?`;
}

function loosely(word: string): string {
  return word
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[\s\u200b]/g, "")
    .replace(/[.,;。]$/, "");
}
