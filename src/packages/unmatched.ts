import { posix } from "node:path";
import type { Config } from "../config/schema";
import { matching, type Scanned } from "./references";

/** An entry of the configuration that names no package. */
export interface Unmatched {
  readonly key: string;
  readonly reference: string;
}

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
    packages: Object.keys(packages),
  };
  return Object.entries(references).flatMap(([key, list]) =>
    [...new Set(list)]
      .filter((reference) => matching(project, reference).length === 0)
      .map((reference) => ({ key, reference })),
  );
}

/**
 * Warnings for the entries that miss a package by case, spaces or a stray stop alone. Any other entry may be for a
 * package that is not checked out, but such a slip would release the very package that was to be ignored.
 */
export function slipsIn(project: Scanned & { readonly config: Config }): string[] {
  const unmatched = unmatchedIn(project);
  if (unmatched.length === 0) return [];
  const words = project.packages.flatMap(({ name, directory }) => [
    directory,
    posix.basename(directory),
    name ?? directory,
  ]);
  const known = new Map(words.map((word) => [loosely(word), word]));
  return unmatched.flatMap(({ key, reference }) => {
    const meant = known.get(loosely(reference));
    return meant ? [`"${key}" lists "${reference}", which names no package. Did you mean "${meant}"?`] : [];
  });
}

function loosely(word: string): string {
  return word
    .normalize("NFKC")
    .toLowerCase()
    .trim()
    .replace(/[.,;]$/, "");
}
