import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { childPath } from "../files/paths";

/** Gives a function that finds the repository of a directory by its `.git`, without starting a process. */
export function repositoryRootFinder(): (path: string) => string | undefined {
  const known = new Map<string, string | undefined>();
  const find = (path: string): string | undefined => {
    if (known.has(path)) return known.get(path);
    const root = existsSync(childPath(path, ".git")) ? path : dirname(path) === path ? undefined : find(dirname(path));
    known.set(path, root);
    return root;
  };
  return find;
}
