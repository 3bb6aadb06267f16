// A build's output is mostly ignored by git, and so is in no snapshot.
import { existsSync, type Stats } from "node:fs";
import { join } from "node:path";
import { hashOf } from "../files/hash";
import { Git, pathsListedIn } from "../git/git";
import type { Environment } from "../system/environment";
import { statsOf } from "./entries";
import { isNeverSource, walk } from "./listing";

/** The digest where git ignores no file. */
export const NOTHING_IGNORED = hashOf("[]");

/** Stands for the sizes and times of the files that git ignores in a directory, installed packages aside. */
export async function digestOfIgnored(directory: string, env: Environment): Promise<string> {
  const flags = ["-z", "--others", "--ignored", "--exclude-standard", "--directory"];
  const listed = pathsListedIn(await new Git(directory, { env }).read("ls-files", ...flags));
  const isApart = (path: string): boolean =>
    isNeverSource(path) || path.split("/").includes(".yarn") || existsSync(join(directory, path, ".git"));
  const files = listed
    .filter((path) => !isApart(path))
    .flatMap((path) => (path.endsWith("/") ? walk(directory, path, isApart) : [path]));
  const stampOf = (stats: Stats | undefined): string => `${stats?.size} ${stats?.mtimeMs}`;
  return hashOf(
    JSON.stringify([...new Set(files)].sort().map((path) => [path, stampOf(statsOf(join(directory, path)))])),
  );
}
