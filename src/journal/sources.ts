// The journal names a source by its digest. The list of its files is kept beside it, to say later what has changed.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { hashOf } from "../files/hash";
import type { StatePaths } from "./directory";

const listing = v.array(v.tuple([v.string(), v.string()]));

export function saveListing(
  paths: StatePaths,
  scope: string,
  digest: string,
  files: ReadonlyMap<string, string>,
): void {
  mkdirSync(paths.sources, { recursive: true });
  writeFileSync(pathOf(paths, scope, digest), JSON.stringify([...files]));
}

/** Nothing when the file is missing or damaged. */
export function readListing(paths: StatePaths, scope: string, digest: string): Map<string, string> | undefined {
  try {
    return new Map(v.parse(listing, JSON.parse(readFileSync(pathOf(paths, scope, digest), "utf8"))));
  } catch {
    return undefined;
  }
}

export function removeListing(paths: StatePaths, scope: string, digest: string): void {
  rmSync(pathOf(paths, scope, digest), { force: true });
}

function pathOf({ sources }: StatePaths, scope: string, digest: string): string {
  return join(sources, hashOf(`${scope} ${digest}`));
}
