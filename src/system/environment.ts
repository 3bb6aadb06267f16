export type Environment = Readonly<Record<string, string | undefined>>;

/** Git sets these for its hooks. Passed on, they would send the commands of every repository to that one. */
const NO_REPOSITORY: Environment = Object.fromEntries(
  [
    "GIT_DIR",
    "GIT_WORK_TREE",
    "GIT_IMPLICIT_WORK_TREE",
    "GIT_COMMON_DIR",
    "GIT_INDEX_FILE",
    "GIT_OBJECT_DIRECTORY",
    "GIT_ALTERNATE_OBJECT_DIRECTORIES",
    "GIT_QUARANTINE_PATH",
    "GIT_GRAFT_FILE",
    "GIT_SHALLOW_FILE",
    "GIT_PREFIX",
  ].map((name) => [name, undefined]),
);

/** The variables of a child process: the run's, less those that name a git repository, and then the command's own. */
export function childEnvironment(base: Environment, own: Environment, platform = process.platform): Environment {
  return mergeEnvironments([base, NO_REPOSITORY, own], platform);
}

/**
 * Later layers win, and `undefined` removes a variable. On Windows names that differ in case are one variable, and
 * Node would pass on the upper-case one whichever was set last.
 */
export function mergeEnvironments(layers: readonly Environment[], platform = process.platform): Environment {
  const merged = new Map<string, readonly [string, string]>();
  for (const layer of layers) {
    const entries = Object.entries(layer);
    const keyOf = (name: string): string => (platform === "win32" ? name.toUpperCase() : name);
    for (const [name, value] of entries) if (value === undefined) merged.delete(keyOf(name));
    for (const [name, value] of entries) if (value !== undefined) merged.set(keyOf(name), [name, value]);
  }
  return Object.fromEntries(merged.values());
}
