import { resolve } from "node:path";
import type { Settings } from "../config/schema";
import type { Package } from "./package";
import type { Project } from "./project";
import { matching, matchingGlob } from "./references";

/** Resolves the configuration for each package: the root's settings, its own under `packages`, and the ignore lists. */
export function settingsResolver(project: Project): (pkg: Package) => Settings {
  const { config } = project;
  const own = new Map<Package, Settings>();
  const apply = (reference: string, settings: Partial<Settings>): void => {
    for (const pkg of matching(project, reference)) {
      const base = own.get(pkg) ?? config;
      own.set(pkg, { ...base, ...settings, shellCommands: { ...base.shellCommands, ...settings.shellCommands } });
    }
  };
  for (const [reference, settings] of Object.entries(config.packages)) apply(reference, settings);
  for (const reference of config.ignoredBuilds) apply(reference, { shellCommands: { build: "" } });
  for (const reference of config.ignoredPublishes) apply(reference, { shellCommands: { publish: "" } });
  return (pkg) => own.get(pkg) ?? config;
}

/** The packages whose versions a bot chooses. Nothing when there is none. */
export function botDirectories(project: Project): string[] | undefined {
  const { config, packages } = project;
  if (![config, ...Object.values(config.packages)].some(({ releasedBy }) => releasedBy === "bot")) return undefined;
  const settingsOf = settingsResolver(project);
  return packages.filter((pkg) => settingsOf(pkg).releasedBy === "bot").map(({ directory }) => directory);
}

/** Where the key `publishDirectory` leads. */
export function publishPathOf({ path }: Package, { publishDirectory }: Settings): string | undefined {
  return publishDirectory === undefined ? undefined : resolve(path, publishDirectory.replaceAll("\\", "/"));
}

/** The scan also finds the manifest that a build has put into a package's `publishDirectory`. That is no package. */
export function withoutBuiltCopies(project: Project): readonly Package[] {
  const { config, packages } = project;
  if (![config, ...Object.values(config.packages)].some(({ publishDirectory }) => publishDirectory)) return packages;
  const settingsOf = settingsResolver(project);
  const builtNames = new Map<string, string | null>();
  for (const pkg of packages) {
    const path = publishPathOf(pkg, settingsOf(pkg));
    if (path !== undefined && path !== pkg.path) builtNames.set(path, pkg.name);
  }
  return packages.filter(({ path, name }) => builtNames.get(path) !== name);
}

export function ignoredPackages(project: Project): Set<Package> {
  return new Set(project.config.ignoredDependencies.flatMap((reference) => matching(project, reference)));
}

/** The forced relations whose two sides are both checked out. */
export function forcedPairs(
  project: Project,
  relations = project.config.forcedDependencyRelations,
): { dependency: Package; dependent: Package }[] {
  return relations.flatMap((relation) =>
    matching(project, relation.dependency).flatMap((dependency) =>
      matching(project, relation.dependent).map((dependent) => ({ dependency, dependent })),
    ),
  );
}

export function lockstepLists(project: Project): Package[][] {
  return project.config.lockstep.map((group) => group.flatMap((reference) => matchingGlob(project, reference)));
}

export function isOff(command: string | undefined): boolean {
  return command?.trim() === "";
}
